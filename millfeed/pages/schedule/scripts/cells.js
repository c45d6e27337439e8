// The cells that pit.py packs, for the scripts that draw them.
const pit = (() => {
  "use strict";
  const [X, Y, Z] = [0, 1, 2];
  const NO_BLOCK = 0;
  const SCALE = ["#fffbe6", "#fde08a", "#f9a03f", "#e2492d", "#9c1048", "#3a0a45"];
  const byId = (id) => document.getElementById(id);
  const { axes, layers } = JSON.parse(byId("pit-data").textContent);
  const counts = axes.map((axis) => axis.count);

  for (const layer of layers) {
    const text = atob(layer.codes);
    const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
    layer.codes = layer.size === 2 ? new Uint16Array(bytes.buffer) : bytes;
  }
  const staged = layers.filter((layer) => layer.caption); // a cell dug in stage t has the code t + 1
  const stages = () => staged[byId("pit-stages").selectedIndex];
  const stageCount = (layer) => layer.labels.length - 1; // the last label is "not dug"
  const codeAt = (layer, [i, j, k]) => layer.codes[(i * counts[Y] + j) * counts[Z] + k];
  const isDug = (code, ended) => code !== NO_BLOCK && code <= ended;
  const coordinate = (axis, cell) => Number((axes[axis].first + cell * axes[axis].step).toPrecision(12));
  const upTo = (count) => Array.from({ length: count }, (_, place) => place);

  // For each column: its level in benches once so many stages have ended, and the stage that left it so.
  // It is null where there is no block.
  function ground(ended) {
    const layer = stages();
    return upTo(counts[X]).map((i) =>
      upTo(counts[Y]).map((j) => {
        let top = null;
        for (let k = 0; k < counts[Z]; k++) {
          const code = codeAt(layer, [i, j, k]);
          if (isDug(code, ended)) return { level: k, label: code - 1 };
          if (code !== NO_BLOCK) top = { level: k + 1, label: stageCount(layer) };
        }
        return top;
      }),
    );
  }

  // All that is known of a cell, in words.
  function readout(cell) {
    const place = axes.map((axis, which) => `${axis.name} ${coordinate(which, cell[which])}`).join(", ");
    const facts = layers.filter((layer) => codeAt(layer, cell) !== NO_BLOCK).map((layer) => {
      const entry = (layer.labels ?? layer.values)[codeAt(layer, cell) - 1];
      return `${layer.topic}: ${entry.toLocaleString("en", { maximumSignificantDigits: 6 })} ${layer.unit ?? ""}`.trim();
    });
    return [place, ...(facts.length ? facts : ["No block"])].join(" \u00b7 ");
  }

  function showKey(id, layer) {
    const items = layer.labels
      ? layer.labels.map((label, place) => [label, layer.colours[place]])
      : [["0", null], [`${layer.high} or more`, `linear-gradient(to right, ${SCALE})`]];
    byId(id).replaceChildren(...items.map(([label, background]) => {
      const item = document.createElement("span");
      if (background) {
        const swatch = item.appendChild(document.createElement("i"));
        swatch.style.background = background;
        swatch.className = layer.labels ? "" : "scale";
      }
      item.append(label);
      return item;
    }));
  }

  function setSlider(id, last, value) {
    Object.assign(byId(id), { min: 0, max: last, step: 1, value });
  }

  // Beside the slider, and for a screen reader.
  function nameSetting(id, text) {
    byId(`${id}-name`).textContent = text;
    byId(id).setAttribute("aria-valuetext", text);
  }

  byId("pit-stages").append(...staged.map((layer) => new Option(layer.name)));
  byId("pit-stages-choice").style.display = staged.length > 1 ? "" : "none";
  const cells = { X, Y, Z, NO_BLOCK, axes, counts, layers, stages, stageCount, codeAt, isDug, coordinate, ground, readout };
  return { ...cells, SCALE, byId, upTo, showKey, setSlider, nameSetting };
})();
