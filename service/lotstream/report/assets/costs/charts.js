// An item's stock, its demand and orders, and its ratio over time.
import { day } from "../common/calendar.js";
import { Chart, stockChart } from "../common/chart.js";
import { data } from "../common/data.js";
import { paragraph } from "../common/dom.js";
import { ceiling } from "../common/scale.js";
import { count } from "../common/text.js";

const valuesOf = (points) => points.map(([, value]) => value);

function todayOn(chart) {
  const today = data.live?.today ?? Number.NaN;
  return today >= chart.first && today <= chart.last && chart.mark("today", today, "today");
}

function stockFigure(item, span) {
  const points = [[span[0], item.opening], ...item.stock];
  const { chart, legend, drawn } = stockChart(span, points, item.safety_stock ?? 0);
  if (item.rules.includes("dispatch")) return chart.figure("Units waiting", [], drawn);
  return chart.figure("Stock", legend.slice(1), [drawn, todayOn(chart)]);
}

function demandFigure(item, span) {
  const chart = new Chart(span, [0, ceiling(valuesOf([...item.lots, ...item.demand]))]);
  const lots = item.lots.map(([period, units, reason]) => [
    chart.upright("order", period, [0, units]),
    chart.dot("order", period, units, `${day(period)}: order of ${count(units)} (${reason})`),
  ]);
  const demand = item.demand.map(([period, units]) =>
    chart.upright("demand", period, [0, units], `${day(period)}: demand of ${count(units)}`),
  );
  const legend = [
    ["stock", "demand"],
    ["order", "orders"],
  ];
  return chart.figure("Demand and orders", legend, [lots, demand, todayOn(chart)]);
}

function ratioFigure(item, span) {
  const chart = new Chart(span, [1, Math.max(2, ceiling(valuesOf(item.ratios)))]);
  const drawn = [chart.level("bound", 2), chart.steps("ratio", item.ratios)];
  return chart.figure("Cost over optimal cost, against the bound of 2", [], drawn);
}

export function itemCharts(item) {
  if (!item.stock.length) return paragraph("No net demand so far.");
  const span = [item.stock[0][0], item.stock.at(-1)[0]];
  return [
    stockFigure(item, span),
    demandFigure(item, span),
    item.ratios.length > 0 && ratioFigure(item, span),
  ];
}
