// The pit in 3-D. It needs charts.js, cells.js and camera.js.
(() => {
  "use strict";
  const { X, Y, Z, axes, counts, stages, stageCount, coordinate, ground, byId, upTo } = pit;
  const SHADE_OF = { floor: 1, wallAlongY: 0.8, wallAlongX: 0.62 };
  const DIMMING = 0.25; // from the top bench to the lowest, so that the pit looks deep from any side
  const CLEARANCE = 0.35; // of the model's height, beside it. Seen from above, the ground would hide ticks at its foot
  const view = byId("pit-3d");
  const margin = (axis) => (axis === Z ? 0 : (CLEARANCE * counts[Z] * axes[Z].side) / axes[axis].side); // in cells
  const showCamera = millfeed.onceAFrame(() => Plotly.relayout(view, { "scene.camera": camera.placed() }));
  const camera = pitCamera(view, showCamera);

  // Calls `draw` once for each run of like faces in a row, so that the mesh is a surface and not blocks.
  function eachRun(count, faceAt, draw) {
    let start = 0;
    let face = faceAt(0);
    for (let end = 1; end <= count; end++) {
      const next = end < count ? faceAt(end) : null;
      const isAlike = face && next && next.label === face.label && next.level === face.level && next.top === face.top;
      if (isAlike) continue;
      if (face) draw(start, end, face);
      [start, face] = [end, next];
    }
  }

  // A wall has the colour of the floor at its foot.
  function wallBetween(one, other) {
    if (!one || !other || one.level === other.level) return null;
    const [lower, upper] = one.level < other.level ? [one, other] : [other, one];
    return { label: lower.label, level: lower.level, top: upper.level };
  }

  function shaded(colour, shade) {
    const parts = [1, 3, 5].map((at) => Math.round(shade * parseInt(colour.slice(at, at + 2), 16)));
    return `rgb(${parts.join(",")})`;
  }

  function mesh(ended) {
    const columns = ground(ended);
    const { colours } = stages();
    const trace = { x: [], y: [], z: [], i: [], j: [], k: [], facecolor: [] };
    function addFace(x, y, z, label, shade) {
      const first = trace.x.length;
      const colour = shaded(colours[label], shade * (1 - DIMMING * (1 - z[0] / counts[Z])));
      trace.x.push(...x);
      trace.y.push(...y);
      trace.z.push(...z);
      trace.i.push(first, first);
      trace.j.push(first + 1, first + 2);
      trace.k.push(first + 2, first + 3);
      trace.facecolor.push(colour, colour);
    }
    for (const j of upTo(counts[Y])) {
      eachRun(counts[X], (i) => columns[i][j], (from, to, { level, label }) =>
        addFace([from, to, to, from], [j, j, j + 1, j + 1], Array(4).fill(level), label, SHADE_OF.floor));
      eachRun(counts[X], (i) => wallBetween(columns[i][j - 1], columns[i][j]), (from, to, { level, top, label }) =>
        addFace([from, to, to, from], Array(4).fill(j), [level, level, top, top], label, SHADE_OF.wallAlongX));
    }
    for (const i of upTo(counts[X]).slice(1)) {
      eachRun(counts[Y], (j) => wallBetween(columns[i - 1][j], columns[i][j]), (from, to, { level, top, label }) =>
        addFace(Array(4).fill(i), [from, to, to, from], [level, level, top, top], label, SHADE_OF.wallAlongY));
    }
    const unlit = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };
    return { ...trace, type: "mesh3d", flatshading: true, lighting: unlit, hoverinfo: "skip" };
  }

  // The mesh is in cells, as WebGL's single precision would blur a national grid's coordinates. The ticks are not.
  function sceneAxis(axis) {
    const { title, count, step } = axes[axis];
    const ends = [coordinate(axis, -0.5), coordinate(axis, count - 0.5)];
    const rough = Math.abs(count * step) / (axis === Z ? 2.5 : 4);
    const power = 10 ** Math.floor(Math.log10(rough));
    const apart = power * [1, 2, 5, 10].find((times) => times * power >= rough);
    const ticks = [];
    for (let tick = Math.ceil(Math.min(...ends) / apart); tick * apart <= Math.max(...ends); tick++) {
      ticks.push(Number((tick * apart).toPrecision(12)));
    }
    return {
      title: { text: title },
      range: [-0.01 - margin(axis), count + 0.01 + margin(axis)],
      tickvals: ticks.map((tick) => (tick - ends[0]) / step),
      ticktext: ticks.map(String),
      tickfont: { size: 10 },
      showspikes: false,
    };
  }

  function drawSurface() {
    const ended = Number(byId("pit-period").value);
    const lengths = axes.map((axis, which) => (axis.count + 2 * margin(which)) * axis.side);
    const [x, y, z] = lengths.map((length) => (2 * length) / Math.hypot(...lengths));
    const scene = {
      xaxis: sceneAxis(X),
      yaxis: sceneAxis(Y),
      zaxis: sceneAxis(Z),
      aspectmode: "manual",
      aspectratio: { x, y, z },
      camera: camera.placed(),
      dragmode: false,
      hovermode: false,
    };
    pit.nameSetting("pit-period", ended ? `${stages().caption} ${stages().labels[ended - 1]}` : "Before mining");
    millfeed.draw(view, [mesh(ended)], { scene, margin: { l: 0, r: 0, t: 0, b: 0 } });
  }

  function showStages() {
    pit.setSlider("pit-period", stageCount(stages()), stages().final);
    pit.showKey("pit-3d-key", stages());
    drawSurface();
  }

  // A browser prints WebGL's canvas blank, so the paper gets a plain copy.
  function copyForPaper() {
    const source = view.querySelector("canvas");
    if (!source?.width) return;
    view._fullLayout.scene._scene.glplot.redraw(); // the canvas is emptied once it is shown, and the public way is too late
    const copy = Object.assign(byId("pit-still"), { width: source.width, height: source.height });
    copy.getContext("2d").drawImage(source, 0, 0);
  }

  byId("pit-period").addEventListener("input", millfeed.onceAFrame(drawSurface));
  byId("pit-stages").addEventListener("input", showStages);
  byId("pit-nearer").addEventListener("click", () => camera.zoom(1));
  byId("pit-further").addEventListener("click", () => camera.zoom(-1));
  byId("pit-reset").addEventListener("click", camera.reset);
  window.addEventListener("resize", showCamera);
  window.addEventListener("beforeprint", copyForPaper);
  showStages();
})();
