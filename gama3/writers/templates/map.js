// Pan, zoom and picking. It redraws the layers that map/layers.py drew for the whole network.

const SVG = "http://www.w3.org/2000/svg";
const PER_PATH = 200;
const MOST_ZOOM = 1e5;
const QUICK_MARKS = 3000; // with more in view, a gesture moves the last drawing instead
const fixed = (value) => Math.round(value * 100) / 100;

function svgElement(tag, attributes, text) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text) made.textContent = text;
  return made;
}

class NetworkMap {
  constructor(data, holder, onPick) {
    Object.assign(this, data, { onPick, magnified: 1, named: true });
    this.svg = holder.querySelector("svg");
    this.layers = {};
    for (const layer of this.svg.querySelectorAll("[data-layer]")) {
      this.layers[layer.dataset.layer] = layer;
    }
    this.place = new Map(this.number.map((number, at) => [number, at]));
    this.view = { zoom: 1, x: 0, y: 0 };
    this.drawn = { ...this.view, marks: this.first.length + this.symbol.length };
    this.selection = { points: [], pairs: [] };
    this.listen(holder);
  }

  onSheet(at) {
    return [this.x[at] * this.view.zoom + this.view.x, this.y[at] * this.view.zoom + this.view.y];
  }

  pointer(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      this.svg.getScreenCTM().inverse(),
    );
    return [x, y];
  }

  listen(holder) {
    const down = new Map();
    let travelled = 0;
    holder.addEventListener("pointerdown", (event) => {
      if (event.button || this.pointer(event)[1] > this.height) return;
      if (!down.size) travelled = 0;
      down.set(event.pointerId, this.pointer(event));
      holder.setPointerCapture(event.pointerId);
    });
    holder.addEventListener("pointermove", (event) => {
      const before = down.get(event.pointerId);
      if (!before) return;
      const now = this.pointer(event);
      const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
      const apart = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);
      down.set(event.pointerId, now);
      travelled += apart(before, now);
      if (other) this.zoomBy(apart(other, now) / (apart(other, before) || 1), ...other);
      else this.panBy(now[0] - before[0], now[1] - before[1]);
    });
    holder.addEventListener("pointerup", (event) => {
      if (down.delete(event.pointerId) && travelled < 4) this.pick(...this.pointer(event));
    });
    holder.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
    // Until the map has been clicked, the wheel scrolls the page past it.
    const wheel = (event) => {
      if (document.activeElement !== holder && !event.ctrlKey) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoomBy(2 ** (-Math.max(-200, Math.min(pixels, 200)) / 250), ...this.pointer(event));
    };
    holder.addEventListener("wheel", wheel, { passive: false });
    const keys = {
      "+": () => this.zoomBy(2),
      "=": () => this.zoomBy(2),
      "-": () => this.zoomBy(0.5),
      0: () => this.reset(),
      ArrowLeft: () => this.panBy(80, 0),
      ArrowRight: () => this.panBy(-80, 0),
      ArrowUp: () => this.panBy(0, 80),
      ArrowDown: () => this.panBy(0, -80),
      Escape: () => this.onPick([]),
    };
    holder.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }

  panBy(right, down) {
    this.view.x += right;
    this.view.y += down;
    this.moved();
  }

  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const view = this.view;
    const zoom = Math.max(0.01, Math.min(view.zoom * factor, MOST_ZOOM));
    const change = zoom / view.zoom;
    this.view = { zoom, x: x - (x - view.x) * change, y: y - (y - view.y) * change };
    this.moved();
  }

  reset() {
    this.view = { zoom: 1, x: 0, y: 0 };
    this.draw();
  }

  moved() {
    clearTimeout(this.timer);
    if (this.drawn.marks <= QUICK_MARKS) return this.draw();
    const { view, drawn } = this;
    const change = view.zoom / drawn.zoom;
    const shift = `${view.x - drawn.x * change} ${view.y - drawn.y * change}`;
    this.layers.view.setAttribute("transform", `translate(${shift}) scale(${change})`);
    this.timer = setTimeout(() => this.draw(), 120);
  }

  // Points and pairs go by their numbers in the network.
  select(points, pairs) {
    const known = (number) => this.place.has(number);
    const places = (numbers) => numbers.map((number) => this.place.get(number));
    this.selection = {
      points: places(points.filter(known)),
      pairs: pairs.filter((pair) => pair.every(known)).map(places),
    };
    if (this.layers.view.hasAttribute("transform")) this.draw();
    else this.drawSelection();
  }

  // Bring the selection to the middle, close enough for its neighbours to have names.
  centre() {
    const { points } = this.selection;
    if (!points.length) return;
    const [xs, ys] = [this.x, this.y].map((values) => points.map((at) => values[at]));
    const [left, right, top, bottom] = [xs, ys].flatMap((v) => [Math.min(...v), Math.max(...v)]);
    const fitting = 0.8 * Math.min(this.width / (right - left), this.height / (bottom - top));
    const close = Math.max(Math.sqrt(this.symbol.length / 40), 1, Math.min(fitting / 8, 100));
    const zoom = Math.min(fitting, points.length > 1 ? close : Math.sqrt(this.symbol.length / 40));
    const within = points.every((at) => this.near(this.x[at], this.y[at], 0));
    if (zoom <= 1 && within) return this.reset();
    const [x, y] = [(left + right) / 2, (top + bottom) / 2];
    this.view = { zoom, x: this.width / 2 - x * zoom, y: this.height / 2 - y * zoom };
    this.draw();
  }

  pick(x, y) {
    let best = { distance: 9, points: [] };
    this.symbol.forEach((_, at) => {
      const [px, py] = this.onSheet(at);
      const distance = Math.hypot(px - x, py - y);
      if (distance < best.distance) best = { distance, points: [at] };
    });
    // On a crowded map every spot is near a point, so a line wins if it is clearly nearer.
    best.distance = best.points.length ? best.distance - 7 : 7;
    this.first.forEach((from, line) => {
      const [[ax, ay], [bx, by]] = [this.onSheet(from), this.onSheet(this.second[line])];
      const [dx, dy] = [bx - ax, by - ay];
      const along = Math.max(0, Math.min(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy), 1));
      const alone = from === this.second[line];
      const distance = alone
        ? Math.hypot(ax - x, ay - y) - this.ring
        : Math.hypot(ax + along * dx - x, ay + along * dy - y);
      if (distance <= best.distance) {
        best = { distance, points: alone ? [from] : [from, this.second[line]] };
      }
    });
    this.onPick(best.points.map((at) => this.number[at]));
  }

  near(x, y, margin) {
    return x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;
  }

  // The part of a line that is on the sheet: far beyond it, dashes would take for ever.
  segment(from, to) {
    const [start, end] = [this.onSheet(from), this.onSheet(to)];
    let [enter, leave] = [0, 1];
    for (const [axis, size] of [[0, this.width], [1, this.height]]) {
      const step = end[axis] - start[axis] || 1e-9;
      const [a, b] = [(-20 - start[axis]) / step, (size + 20 - start[axis]) / step];
      enter = Math.max(enter, Math.min(a, b));
      leave = Math.min(leave, Math.max(a, b));
    }
    if (enter > leave) return "";
    const at = (share) => start.map((value, axis) => fixed(value + share * (end[axis] - value)));
    return `M${at(enter).join(" ")}L${at(leave).join(" ")}`;
  }

  circle(at, radius) {
    const [x, y] = this.onSheet(at);
    if (!this.near(x, y, radius)) return "";
    const arc = `a${radius} ${radius} 0 1 0 `;
    return `M${fixed(x - radius)} ${fixed(y)}${arc}${2 * radius} 0${arc}${-2 * radius} 0`;
  }

  ellipse([x, y], [major, minor, degrees], reach) {
    const [a, b] = [major, minor].map((v) => Math.max(0.1, Math.min(v * reach, 1e5)));
    if (!major || !this.near(x, y, a)) return "";
    const angle = (degrees * Math.PI) / 180;
    const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
    const corner = (along, across) =>
      `${fixed(x + along * sin + across * cos)} ${fixed(y - along * cos + across * sin)}`;
    const arc = `A${fixed(a)} ${fixed(b)} ${fixed(degrees - 90)} 0 1 `;
    return "M" + [corner(a, 0), corner(0, b), corner(-a, 0), corner(0, -b), corner(a, 0)].join(arc);
  }

  arrow(number, reach) {
    const [x, y] = this.onSheet(this.arrows.at[number]);
    const [right, down, ...ellipse] = this.arrows.each[number];
    const [dx, dy] = [right * reach, down * reach];
    const length = Math.hypot(dx, dy);
    const region = this.ellipse([x + dx, y + dy], ellipse, reach);
    if (!length || !this.near(x, y, length)) return region;
    const [longest, width] = this.arrows.head;
    const share = Math.min(longest / length, 0.5);
    const place = (along, across) =>
      `${fixed(x + along * dx + across * dy)} ${fixed(y + along * dy - across * dx)}`;
    const head = [place(1 - share, width * share), place(1, 0), place(1 - share, -width * share)];
    return `M${place(0, 0)}L${place(1, 0)}M${head.join("L")}${region}`;
  }

  heightBar(at, reach) {
    const [x, y] = this.onSheet(at);
    const half = Math.min(this.bar[at] * reach, 1e5);
    if (!half || !this.near(x, y, half)) return "";
    const cap = fixed(Math.min(reach / 6, 3.5));
    const serif = `m${-cap} 0h${2 * cap}m${-cap} 0`;
    return `M${fixed(x)} ${fixed(y - half)}${serif}v${fixed(2 * half)}${serif}`;
  }

  draw() {
    clearTimeout(this.timer);
    const points = this.symbol.map((_, at) => at);
    const seen = points.filter((at) => this.near(...this.onSheet(at), 0));
    const [wide, high] = [this.x, this.y].map((values) => {
      const own = seen.map((at) => values[at] * this.view.zoom);
      return Math.max(...own) - Math.min(...own) + this.padding;
    });
    const share = Math.min(Math.sqrt((wide * high) / seen.length) / this.roomy, 1);
    const zoomed = Math.min(this.reach * this.view.zoom, this.largestReach);
    const reach = zoomed * this.magnified;
    let marks = 0;
    const fill = (name, marksOf) => {
      const layer = this.layers[name];
      if (!layer) return;
      const size = Math.max(share, Number(layer.dataset.least));
      const each = marksOf(size, layer.dataset.shape).filter(Boolean);
      const paths = [];
      for (let start = 0; start < each.length; start += PER_PATH) {
        paths.push(svgElement("path", { d: each.slice(start, start + PER_PATH).join("") }));
      }
      layer.setAttribute("stroke-width", fixed(layer.dataset.width * size));
      layer.replaceChildren(...paths);
      marks += each.length;
    };
    this.grades.forEach((name, grade) =>
      fill(name, (size) =>
        this.first.map((from, line) => {
          if (this.grade[line] !== grade) return "";
          const to = this.second[line];
          return from === to ? this.circle(from, fixed(this.ring * size)) : this.segment(from, to);
        }),
      ),
    );
    const own = (at) => [this.a[at], this.b[at], this.angle[at]];
    fill("ellipses", () => points.map((at) => this.ellipse(this.onSheet(at), own(at), reach)));
    const arrowReach = (this.typical ? zoomed : reach) * (this.arrows?.reach ?? 0);
    this.arrows?.layers.forEach((name, code) =>
      fill(name, () => this.arrows.layer.map((own, n) => own === code && this.arrow(n, arrowReach))),
    );
    fill("bars", () => points.map((at) => this.heightBar(at, reach)));
    for (const [names, codes] of [[this.symbols, this.symbol], [this.doubts, this.doubt]]) {
      names.forEach((name, code) =>
        fill(name, (size, shape) => {
          const scaled = shape.replace(/\d+/g, (number) => (number * size).toFixed(1));
          const own = seen.filter((at) => codes[at] === code);
          return own.map((at) => `M${this.onSheet(at).map(fixed).join(" ")}${scaled}`);
        }),
      );
    }
    this.drawLabels(this.named ? seen : []);
    this.drawSelection();
    this.drawScale("map", this.metres / this.view.zoom);
    this.drawScale("ellipse", this.typical / reach);
    if (this.arrows) this.drawScale("arrow", this.arrows.typical / arrowReach);
    this.drawNorth();
    this.layers.view.removeAttribute("transform");
    this.drawn = { ...this.view, marks };
  }

  drawSelection() {
    const { points, pairs } = this.selection;
    const marks = [
      ...pairs.map((pair) => this.segment(...pair)),
      ...points.map((at) => this.circle(at, pairs.length ? 4 : 10)),
    ];
    this.layers.selection.replaceChildren(svgElement("path", { d: marks.join("") }));
  }

  drawLabels(seen) {
    const { all, control, letters, letter, height } = this.labels;
    if (seen.length > all) {
      seen = seen.filter((at) => this.symbol[at] >= this.symbols.indexOf("benchmark"));
      if (seen.length > control) seen = [];
    }
    const taken = seen.map((at) => this.onSheet(at)).map(([x, y]) => [x - 4, y - 4, x + 4, y + 4]);
    const free = (box) =>
      this.near(box[0], box[1], 0) &&
      this.near(box[2], box[3], 0) &&
      !taken.some((t) => t[0] < box[2] && t[1] < box[3] && t[2] > box[0] && t[3] > box[1]);
    const labels = [];
    for (const at of seen) {
      const [x, y] = this.onSheet(at);
      const name = [...this.name[at]];
      const text = name.length <= letters ? name : [...name.slice(0, letters - 1), "…"];
      const wide = letter * text.length;
      const gap = this.doubt[at] ? this.labels.marked : this.labels.gap;
      const box = [x + gap, x - gap - wide]
        .flatMap((left) => [y - 5 - height, y + 6].map((top) => [left, top, left + wide, top + height]))
        .find(free);
      if (!box) continue;
      taken.push([box[0] - 8, box[1], box[2] + 8, box[3]]);
      labels.push([{ x: fixed(box[0]), y: fixed(box[3] - 2) }, text.join("")]);
    }
    for (const copy of this.layers.labels.children) {
      copy.replaceChildren(...labels.map((label) => svgElement("text", ...label)));
    }
  }

  drawScale(name, metres) {
    const bar = this.svg.querySelector(`[data-scale=${name}]`);
    if (!bar) return;
    const pixel = metres / (this.foot ?? 1);
    const longest = pixel * this.bars[name];
    const power = 10 ** Math.floor(Math.log10(longest));
    const length = power * ([5, 2].find((step) => step * power <= longest) ?? 1);
    const [unit, word] = length >= 1e3 ? [1e3, "km"] : length >= 1 ? [1, "m"] : [1e-3, "mm"];
    bar.firstElementChild.setAttribute("d", `M0-6v6h${fixed(length / pixel)}v-6`);
    bar.lastElementChild.setAttribute("x", fixed(length / pixel + 8));
    bar.lastElementChild.textContent = this.foot
      ? `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ft`
      : `${Number((length / unit).toPrecision(6))} ${word}`;
  }

  // Meridians converge, so the arrow shows north at the middle of the view.
  drawNorth() {
    const { zoom, x, y } = this.view;
    if (this.pole) {
      const place = `${fixed(this.pole[0] * zoom + x)} ${fixed(this.pole[1] * zoom + y)}`;
      this.layers.pole.setAttribute("transform", `translate(${place})`);
    } else if (this.meridiansMeet && this.layers.north) {
      const [meetX, meetY, side] = this.meridiansMeet;
      const right = side * (meetX * zoom + x - this.width / 2);
      const up = side * (this.height / 2 - meetY * zoom - y);
      const degrees = fixed((Math.atan2(right, up) * 180) / Math.PI);
      this.layers.north.setAttribute("transform", `rotate(${degrees})`);
    }
  }
}
