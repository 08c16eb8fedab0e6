// Writes each trace's name at its last point, clear of the other names, whenever a chart is drawn.
// Names go in a column at the left or the right, or else near their points. Lengths are pixels.
addEventListener("DOMContentLoaded", () => {
  const LINE = 15, GAP = 8, LEAD = 22;

  function add(parent, tag, attributes) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return parent.appendChild(element);
  }

  // A name that is too wide loses its middle, since parameters differ at the end.
  function write(text, name, most) {
    const letters = [...name];
    text.textContent = name;
    for (let kept = Math.min(letters.length - 1, 80); text.getComputedTextLength() > most && kept > 2; kept--) {
      const head = kept >> 1;
      text.textContent = letters.slice(0, head).join("") + "…" + letters.slice(head - kept).join("");
    }
    return text.getComputedTextLength();
  }

  // Stacks the names in the order of their points. Names that overlap are centred as a group.
  function stack(labels, area, side) {
    const crowds = [];
    for (const label of [...labels].sort((a, b) => a.y - b.y)) {
      let members = [label], top;
      for (;;) {
        const middle = members.reduce((sum, each) => sum + each.y, 0) / members.length;
        const height = members.length * LINE, above = crowds.at(-1);
        top = Math.max(area.top, Math.min(middle - height / 2, area.bottom - height));
        if (!above || above.top + above.members.length * LINE <= top) break;
        members = [...crowds.pop().members, ...members];
      }
      crowds.push({members, top});
    }
    for (const {members, top} of crowds) members.forEach((label, i) => {
      label.left = side === "left" ? area.left - GAP - label.width : area.right + LEAD;
      label.top = top + i * LINE;
    });
  }

  const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
  const nearestEdge = (box, {x, y}) => [clamp(x, box.left, box.left + box.width), clamp(y, box.top + 4, box.top + LINE - 4)];
  const covers = (box, x, y, pad) => x > box.left - pad && x < box.left + box.width + pad && y > box.top - pad + 2 && y < box.top + LINE + pad - 2;
  const collide = (a, b) => a.left < b.left + b.width + 5 && b.left < a.left + a.width + 5 && Math.abs(a.top - b.top) < LINE;

  // Whether the line from a label to its point runs through `box`.
  function crosses(label, box) {
    const [x, y] = nearestEdge(label, label), steps = Math.ceil(Math.hypot(x - label.x, y - label.y) / 5);
    for (let i = 1; i < steps; i++) {
      if (covers(box, x + (label.x - x) * i / steps, y + (label.y - y) * i / steps, 0)) return true;
    }
    return false;
  }

  // Puts each name in the nearest free spot, or a little farther to keep lines out of other names.
  function scatter(labels, area) {
    const placed = [];
    const crowding = label => labels.filter(other => Math.hypot(other.x - label.x, other.y - label.y) < 40).length;
    for (const label of [...labels].sort((a, b) => crowding(a) - crowding(b))) {
      let least = Infinity;
      const rows = [label.y - LINE / 2];
      for (let top = area.top; top <= area.bottom - LINE; top += 3) rows.push(top);
      for (const top of rows.sort((a, b) => Math.abs(a + LINE / 2 - label.y) - Math.abs(b + LINE / 2 - label.y))) {
        for (let left = area.left + 2; left <= area.right + 12 - label.width; left += 3) {
          const spot = {x: label.x, y: label.y, width: label.width, left, top}, [x, y] = nearestEdge(spot, spot);
          let cost = Math.hypot(x - label.x, y - label.y) + 0.4 * Math.abs(top + LINE / 2 - label.y);
          if (cost >= least) continue;
          cost += 1e4 * placed.some(other => collide(spot, other));
          cost += 1e3 * labels.some(other => covers(spot, other.x, other.y, 7));
          if (cost >= least) continue;
          cost += 60 * placed.filter(other => crosses(spot, other) || crosses(other, spot)).length;
          if (cost < least) [least, label.left, label.top] = [cost, left, top];
        }
      }
      placed.push(label);
    }
  }

  function draw(chart, sheet) {
    const {side, names} = JSON.parse(chart.dataset.labels), origin = chart.getBoundingClientRect();
    const within = element => {
      const box = element.getBoundingClientRect();
      return new DOMRect(box.x - origin.x, box.y - origin.y, box.width, box.height);
    };
    const area = within(chart.querySelector(".nsewdrag")), labels = [];
    sheet.replaceChildren();
    const lines = add(sheet, "g", {"stroke-width": 0.7});
    const traces = chart.querySelectorAll(".scatterlayer .trace");
    const fadeAllBut = shown => traces.forEach(each => each.style.opacity = !shown || each === shown ? 1 : 0.12);
    traces.forEach((trace, i) => {
      const point = [...trace.querySelectorAll(".point")].at(-1);
      if (!point) return;
      const box = within(point), x = box.x + box.width / 2, y = box.y + box.height / 2;
      if (x < area.left || x > area.right || y < area.top || y > area.bottom) return;  // zoomed away
      const colour = chart.data[i].marker.color, text = add(sheet, "text", {fill: colour});
      text.addEventListener("pointerenter", () => fadeAllBut(trace));
      text.addEventListener("pointerleave", () => fadeAllBut(null));
      labels.push({x, y, colour, text, width: write(text, names[i], Math.min(0.37 * origin.width, 320))});
    });
    if (side === "near") scatter(labels, area);
    else {
      const edge = side[0], room = Math.ceil(Math.max(0, ...labels.map(label => label.width))) + 4;
      const margin = room + (side === "left" ? GAP : LEAD);
      if (chart.layout.margin[edge] !== margin) return Plotly.relayout(chart, "margin." + edge, margin);
      stack(labels, area, side);
    }
    for (const label of labels) {
      label.text.setAttribute("x", label.left);
      label.text.setAttribute("y", label.top + LINE / 2);
      const [x, y] = side === "right" ? [label.left - 3, label.top + LINE / 2] : nearestEdge(label, label);
      if (side !== "left" && Math.hypot(x - label.x, y - label.y) > 11) {
        add(lines, "line", {x1: label.x, y1: label.y, x2: x, y2: y, stroke: label.colour, opacity: 0.6});
      }
    }
  }

  for (const chart of document.querySelectorAll(".chart")) {
    const sheet = add(chart, "svg", {class: "labels"});
    chart.on("plotly_afterplot", () => draw(chart, sheet));
    draw(chart, sheet);
  }
});
