// The rules side by side, the cheapest first, and what that comes to.
import { headingWithCsv } from "../common/csv.js";
import { data } from "../common/data.js";
import { button, byId, fill, make, paragraph } from "../common/dom.js";
import { column, numberColumn, table, usedColumns } from "../common/table.js";
import { capitalised, count, money, ratio, share } from "../common/text.js";
import { goToItem } from "./items.js";

function worstItem(name, { rule }) {
  const item = data.worst_items[rule];
  return item ? button(name, () => goToItem(item, rule)) : name;
}

const RULE_COLUMNS = [
  column("Rule", "rule", String, "block"),
  numberColumn("Cost", "cost", money),
  numberColumn("Ratio", "ratio", ratio),
  numberColumn("Fill rate", "fill_rate", share),
  numberColumn("Units late", "late_units", count),
  numberColumn("Orders", "orders", count),
  numberColumn("Set-up cost", "setup_cost", money),
  numberColumn("Holding cost", "holding_cost", money),
  numberColumn("Purchase orders", "purchase_orders", count),
  numberColumn("Their cost", "supplier_cost", money),
  column("Worst item", "worst_item", worstItem),
  numberColumn("Its ratio", "worst_ratio", ratio),
];

function whatTheRowsAre() {
  if (data.live) {
    const some = `, for the ${count(data.items.length)} items that the rule in use serves worst`;
    return `Each rule on the demand of mode order, sorted by period${data.items.length < data.summary.items ? some : ""}.`;
  }
  if (data.rules[0].rule === "lower_bound") {
    return "No plan costs less than the lower bound. Each other row is a replay, with the cost of its purchase orders.";
  }
  return "The optimum is the best plan in hindsight. Each other row is a replay under that rule.";
}

export function showRules() {
  if (!data.rules.length) return;
  const [best, ...replays] = data.rules;
  const rows = [best, ...replays.toSorted((a, b) => a.cost - b.cost)];
  const columns = usedColumns(RULE_COLUMNS, rows);
  const inUse = new Set(data.items.flatMap((item) => item.rules));
  fill(
    byId("rules"),
    headingWithCsv("Rules side by side", "rules", columns, rows),
    paragraph(`${whatTheRowsAre()} The figures below are for ${[...inUse].join(", ")}.`, "soft"),
    table(columns, rows, (row) => (inUse.has(row.rule) ? "chosen" : undefined)),
  ).hidden = false;
  const [first, ...rest] = data.verdict.map((words) => `${capitalised(words)}.`);
  if (first)
    fill(
      byId("verdict"),
      make("h2", {}, first),
      rest.map((words) => paragraph(words)),
    ).hidden = false;
}
