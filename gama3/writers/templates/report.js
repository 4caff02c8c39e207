// Ties the map, its panel and the tables together.

const MOST_CARDS = 12;
const MOST_SHORTCUTS = 6;
let panel, hint, tables, map;

function card(table, row, skipped) {
  const made = element("div", "", `card ${table.marks[row] ?? ""}`);
  const link = element("a", "table row");
  link.href = `#${table.key}`;
  link.addEventListener("click", (event) => {
    event.preventDefault();
    table.choose([row]);
    table.part(".chosen").scrollIntoView({ block: "center" });
  });
  made.appendChild(element("h4", table.title)).append(link);
  const list = made.appendChild(element("dl"));
  for (const { title, unit, cells } of table.columns) {
    if (/^[–\n]*$/.test(cells[row]) || skipped.includes(title)) continue;
    const figures = element("dd");
    figures.append(...cells[row].split("\n").map((line) => element("span", line)));
    const label = element("dt", unit ? `${title} (${unit})` : title);
    list.appendChild(element("div")).append(label, figures);
  }
  return made;
}

// The trust of a point is said once, above its figures.
function trustLine(table, row) {
  const made = element("p", `: ${table.cell("Reason", row)}`, table.marks[row]);
  made.prepend(element("strong", table.cell("Trust", row), "trust"));
  return made;
}

function show(heading, found, skipped = []) {
  for (const table of tables) {
    table.choose(found.filter(([owner]) => owner === table).map(([, row]) => row));
  }
  const cards = found
    .slice(0, MOST_CARDS)
    .map(([table, row]) => (table.key === "trust" ? trustLine : card)(table, row, skipped));
  if (found.length > MOST_CARDS) {
    cards.push(element("p", `${counted(found.length - MOST_CARDS)} more are marked in the tables.`));
  }
  if (!found.length && !tables.some(({ key }) => key === "shifts")) cards.push(element("p", "Its rows are beyond the limit of the tables."));
  panel.replaceChildren(...(heading === null ? hint : [element("h3", heading), ...cards]));
  panel.scrollTop = 0;
}

function namesOf(points) {
  const names = points.filter((n) => map.place.has(n)).map((n) => map.name[map.place.get(n)]);
  return names.slice(0, 4).join(" – ") + (names.length > 4 ? " …" : "");
}

// One point, the two ends of a line, or nothing.
function mapPicked(points) {
  const [first, second] = points;
  const line = points.length === 2;
  const joins = ([a, b]) => (a === first && b === second) || (a === second && b === first);
  const found = [];
  for (const table of tables.filter(({ describes }) => describes)) {
    table.places.forEach((own, row) => {
      const hit = line ? table.pairs(row).some(joins) : own.length === 1 && own[0] === first;
      if (hit) found.push([table, row]);
    });
  }
  // What gave a line its colour comes first.
  const grade = ([table, row]) => map.grades.indexOf(table.marks[row]);
  if (line) found.sort((a, b) => grade(b) - grade(a));
  map.select(points, line ? [points] : []);
  show(points.length ? namesOf(points) : null, found, ["Point", "Trust"]);
}

function rowChosen(table, row, locate) {
  if (!locate && String(getSelection())) return;
  map.select(table.places[row], table.pairs(row));
  if (table.key === "trust") mapPicked(table.places[row]);
  else show(namesOf(table.places[row]), [[table, row]]);
  if (locate) {
    map.centre();
    document.getElementById("map").scrollIntoView({ block: "nearest" });
  }
}

// What to look at first, while nothing is chosen.
function shortcuts(key, figure = "Test", onlyMarked = false, most = MOST_SHORTCUTS) {
  const table = tables.find((each) => each.key === key);
  const rows = table?.all.slice(0, most).filter((row) => !onlyMarked || table.marks[row]);
  if (!rows?.length) return [];
  const buttons = rows.map((row) => {
    const button = element("button");
    const name = `${table.cell("Kind", row) ?? ""} ${namesOf(table.places[row])}`.trim();
    button.append(element("span", name), element("span", table.cell(figure, row)));
    button.addEventListener("click", () => {
      rowChosen(table, row, true);
      document.getElementById("sheet").focus({ preventScroll: true });
    });
    return button;
  });
  const more = onlyMarked ? table.marks.filter(Boolean).length - rows.length : 0;
  const rest = more ? [element("p", `${counted(more)} more are marked in the table.`)] : [];
  return [element("h4", table.title), ...buttons, ...rest];
}

function on(id, type, action) {
  document.getElementById(id)?.addEventListener(type, ({ target }) => action(target));
}

function start() {
  const data = JSON.parse(document.getElementById("data").textContent);
  panel = document.getElementById("panel");
  tables = data.tables.map((table) => new Table(table, data.limits, rowChosen));
  map = new NetworkMap(data.map, document.getElementById("sheet"), mapPicked);
  panel.append(...shortcuts("trust", "Trust", true), ...shortcuts("removed"), ...shortcuts("largest"));
  panel.append(...shortcuts("shifts", "Finding", true, 2 * MOST_SHORTCUTS));
  hint = [...panel.childNodes];
  on("zoom-in", "click", () => map.zoomBy(2));
  on("zoom-out", "click", () => map.zoomBy(0.5));
  on("zoom-all", "click", () => map.reset());
  on("names", "change", ({ checked }) => {
    map.named = checked;
    map.draw();
  });
  on("magnify", "input", ({ value }) => {
    map.magnified = 2 ** value;
    map.moved();
  });
  on("print", "click", () => print());
  addEventListener("beforeprint", () => tables.forEach((table) => table.render(true)));
  addEventListener("afterprint", () => tables.forEach((table) => table.render()));
  document.documentElement.classList.add("ready");
}

// Set early, this spares the browser the drawing of a page that is still to change.
document.documentElement.classList.add("scripted");
addEventListener("error", () => document.documentElement.classList.remove("scripted"));
addEventListener("DOMContentLoaded", start);
