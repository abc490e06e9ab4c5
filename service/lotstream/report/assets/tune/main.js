// The page of `tune`: its recommendation, the curve, and the figures of each cover and group.
import { headingWithCsv } from "../common/csv.js";
import { data } from "../common/data.js";
import { byId, fill, make, showTitle } from "../common/dom.js";
import { column, numberColumn, table, usedColumns } from "../common/table.js";
import { capitalised, count, money, share } from "../common/text.js";
import { curveChart } from "./curve.js";

const { result } = data;
const toOneDecimal = (value) => value && Math.round(value * 10) / 10;
const FIGURES = [
  numberColumn("Cover", "safety_cover", count),
  numberColumn("Fill rate", "fill_rate", share),
  numberColumn("Average stock", (row) => toOneDecimal(row.average_stock), count),
  numberColumn("Its value", "stock_value", money),
  numberColumn("Orders", "orders", count),
  numberColumn("Cost", "cost", money),
];
const COVERS = [...FIGURES, numberColumn("Cost per point", "cost_per_point", money)];
const GROUPS = [
  column("Group", "group"),
  numberColumn("Items", "items", count),
  column("Tuned", (row) => (row.tuned ? "yes" : "no")),
  ...FIGURES,
];

function showTable(id, title, columns, rows, classOf) {
  const used = usedColumns(columns, rows);
  fill(byId(id), headingWithCsv(title, id, used, rows), table(used, rows, classOf));
  byId(id).hidden = !rows.length;
}

function showCurve() {
  fill(byId("chart"), curveChart(result, Math.max(byId("chart").clientWidth, 280)));
}

showTitle(data.title);
fill(byId("verdict"), data.sentences[0]);
fill(
  byId("basis"),
  data.sentences.slice(1).map((words) => make("p", {}, words)),
);
fill(
  byId("warnings"),
  result.warnings.map((words) => make("li", {}, capitalised(words))),
);
showTable("covers", "All covers", COVERS, result.curve, (row) =>
  row.safety_cover === result.safety_cover ? "chosen" : undefined,
);
showTable("groups", "Groups", GROUPS, result.groups);
byId("curve").hidden = !result.curve.length;
if (result.curve.length) {
  showCurve();
  addEventListener("resize", showCurve);
}
