// Draws every chart that charts.py put in the page, and lends its look to the page's other scripts.
const millfeed = (() => {
  "use strict";
  const AXIS = { automargin: true, fixedrange: true, gridcolor: "#e4e4e4", title: { standoff: 6 } };
  const LOOK = {
    layout: {
      font: { family: "system-ui, sans-serif", size: 12, color: "#1b1b1b" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { namelength: -1 }, // whole names
      dragmode: false, // so that a finger scrolls the page
      xaxis: AXIS,
      yaxis: AXIS,
    },
  };
  const CONFIG = { responsive: true, displayModeBar: false, scrollZoom: false, typesetMath: false };

  const drawn = new Set();

  function draw(element, traces, layout) {
    drawn.add(element);
    return Plotly.react(element, traces, { ...layout, template: LOOK }, CONFIG);
  }

  // There is no time to draw afresh for the paper's width, so each drawing is made to scale. charts.css does the rest.
  window.addEventListener("beforeprint", () => {
    for (const element of drawn) {
      for (const layer of element.querySelectorAll("svg.main-svg")) {
        const [width, height] = ["width", "height"].map((side) => layer.getAttribute(side));
        layer.setAttribute("viewBox", `0 0 ${width} ${height}`);
        element.style.setProperty("--width", `${width}px`);
        element.style.setProperty("--shape", `${width} / ${height}`);
      }
    }
  });
  window.addEventListener("afterprint", () => {
    for (const layer of document.querySelectorAll("svg.main-svg")) layer.removeAttribute("viewBox");
  });

  // A slider fires faster than a large pit is drawn.
  function onceAFrame(action) {
    let isWaiting = false;
    return () => {
      if (isWaiting) return;
      isWaiting = true;
      requestAnimationFrame(() => {
        isWaiting = false;
        action();
      });
    };
  }

  for (const figure of document.querySelectorAll("figure.chart")) {
    const { traces, layout } = JSON.parse(figure.querySelector("script").textContent);
    draw(figure.querySelector("div"), traces, layout);
  }
  return { draw, onceAFrame };
})();
