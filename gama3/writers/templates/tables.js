// Sorting, searching and paging. Cells come as finished text, and are only ever set as text.

function element(tag, text, className) {
  const made = document.createElement(tag);
  if (text) made.textContent = text;
  if (className) made.className = className;
  return made;
}

const counted = (number) => number.toLocaleString("en");
const collator = new Intl.Collator("en", { numeric: true });

// What a cell of each order is worth. NaN sorts last in both directions.
const WORTH = {
  value: (cell) => Math.min(...cell.split("\n").map(parseFloat)),
  size(cell) {
    const sizes = cell.split("\n").map((line) => Math.abs(parseFloat(line))).filter(isFinite);
    return sizes.length ? Math.max(...sizes) : NaN;
  },
  angle(cell) {
    const [degrees, minutes, seconds] = (cell.match(/[\d.]+/g) || []).map(Number);
    return (/^-|[SW]$/.test(cell) ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
  },
};

class Table {
  constructor(data, limits, onChoose) {
    Object.assign(this, data, { limits, start: 0, chosen: new Set(), sorted: null });
    this.all = Array.from({ length: this.count }, (_, row) => row);
    this.shown = this.all;
    this.section = document.getElementById(this.key);
    this.part = (selector) => this.section.querySelector(selector);
    this.heads = [...this.section.querySelectorAll("th")];
    this.heads.forEach((head, column) => {
      head.addEventListener("click", () => this.sort(column));
      head.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        this.sort(column);
      });
    });
    this.part("input").addEventListener("input", () => this.filter());
    this.part(".previous").addEventListener("click", () => this.turn(-1));
    this.part(".next").addEventListener("click", () => this.turn(1));
    this.part("tbody").addEventListener("click", (event) => {
      const line = event.target.closest("tr");
      if (line && this.places.length) {
        onChoose(this, Number(line.dataset.row), Boolean(event.target.closest("button")));
      }
    });
    if (this.places.length) this.part("thead tr").append(element("td", "", "locate"));
    this.render();
    this.part("tbody").classList.add("live");
  }

  sort(column) {
    const { cells, order } = this.columns[column];
    const again = this.sorted?.column === column;
    const largestFirst = order === "size" || this.columns[column].title === "Test";
    const sign = again ? -this.sorted.sign : largestFirst ? -1 : 1;
    this.sorted = { column, sign };
    if (order === "text") {
      this.all.sort((a, b) => sign * collator.compare(cells[a], cells[b]) || a - b);
    } else {
      const worth = cells.map(WORTH[order]);
      this.all.sort(
        (a, b) => isNaN(worth[a]) - isNaN(worth[b]) || sign * (worth[a] - worth[b]) || a - b,
      );
    }
    this.heads.forEach((head) => head.removeAttribute("aria-sort"));
    this.heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.filter();
  }

  // Every word must stand in a column of text, or be the row's number.
  filter() {
    const wanted = this.part("input").value.toLowerCase().split(/\s+/).filter(Boolean);
    const texts = this.columns.filter(({ order, title }) => order === "text" && title !== "Axis");
    const numbers = this.columns.find(({ title }) => title === "No.")?.cells;
    // But "checked" must not find the unchecked points.
    const trust = this.columns.find(({ title }) => title === "Trust")?.cells;
    const matches = (word, row) =>
      trust && word === "checked" ? trust[row] === word : this.text[row].includes(word);
    if (wanted.length && !this.text) {
      this.text = Array.from({ length: this.count }, (_, row) =>
        texts.map(({ cells }) => cells[row]).join("\n").toLowerCase(),
      );
    }
    this.shown = this.all.filter((row) =>
      wanted.every((word) => matches(word, row) || numbers?.[row] === word),
    );
    this.start = 0;
    this.render();
  }

  turn(pages) {
    this.start += pages * this.limits.page;
    this.render();
  }

  // Mark rows, and turn to the first of them.
  choose(rows) {
    if (!rows.length && !this.chosen.size) return;
    this.chosen = new Set(rows);
    if (rows.length && !this.shown.includes(rows[0])) {
      this.part("input").value = "";
      this.filter();
    }
    if (rows.length) {
      const place = this.shown.indexOf(rows[0]);
      this.start = place - (place % this.limits.page);
    }
    this.render();
  }

  render(printing = false) {
    const start = printing ? 0 : this.start;
    const rows = this.shown.slice(start, start + this.limits[printing ? "printed" : "page"]);
    this.part("tbody").replaceChildren(...rows.map((row) => this.line(row)));
    const found = this.shown.length;
    const range = `Rows ${counted(start + 1)} to ${counted(start + rows.length)} of ${counted(found)}`;
    const query = `“${this.part("input").value}”`;
    const filtered = found < this.count ? ` that match ${query}, among ${counted(this.count)}` : "";
    this.part(".range").textContent = found ? range + filtered : `No row matches ${query}`;
    this.part(".previous").disabled = start === 0;
    this.part(".next").disabled = start + rows.length >= found;
    this.part("footer").hidden = rows.length === this.count;
  }

  line(row) {
    const line = element("tr", "", this.marks[row]);
    line.dataset.row = row;
    line.classList.toggle("chosen", this.chosen.has(row));
    for (const { cells, look } of this.columns) line.append(element("td", cells[row], look));
    if (this.places.length) line.append(element("td", "", "locate"));
    if (this.places[row]?.length) {
      line.lastChild.appendChild(element("button", "map")).title = "Show on the map";
    }
    return line;
  }

  cell(title, row) {
    return this.columns.find((column) => column.title === title)?.cells[row];
  }

  // The pairs of points that a row joins on the map.
  pairs(row) {
    const points = this.places[row];
    if (this.link === "points") return [];
    if (this.link === "ring") return points.map((point, at) => [point, points.at(at - 1)]);
    return points.slice(1).map((point) => [points[0], point]);
  }
}
