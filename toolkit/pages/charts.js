// Draws every chart that charts.py put in the page, and lends its look to the page's other scripts.
const millfeed = (() => {
  "use strict";
  const AXIS = { automargin: true, fixedrange: true, gridcolor: "#e4e4e4", title: { standoff: 6 } };
  const LOOK = {
    layout: {
      font: { family: "system-ui, sans-serif", size: 12, color: "#1b1b1b" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      dragmode: false, // so that a finger scrolls the page
      xaxis: AXIS,
      yaxis: AXIS,
    },
  };
  const CONFIG = { responsive: true, displayModeBar: false, scrollZoom: "gl3d", typesetMath: false };

  function draw(element, traces, layout) {
    return Plotly.react(element, traces, { ...layout, template: LOOK }, CONFIG);
  }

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
