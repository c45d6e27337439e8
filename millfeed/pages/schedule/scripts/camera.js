// Where the pit is seen from. plotly.js's own controls trap the wheel and the finger, and lose some turns.
function pitCamera(view, onMove) {
  "use strict";
  const HOME = { bearing: -1.17, tilt: 0.78, distance: 2.15, centre: { x: 0, y: 0, z: -0.2 } }; // angles are in radians
  const STEEPEST = 1.55;
  const [NEAREST, FURTHEST] = [0.3, 8];
  const TURN_A_PIXEL = 0.008;
  const TURN_A_KEY = 0.15;
  const ZOOM_A_STEP = 1.2;
  const WHEEL_A_STEP = 100;
  const clamp = (number, low, high) => Math.min(Math.max(number, low), high);
  let now = HOME;
  let last = null; // the pointer's event, while it drags

  function move(changes) {
    now = { ...now, ...changes };
    onMove();
  }

  const turn = (right, down) => move({ bearing: now.bearing - right, tilt: clamp(now.tilt + down, -STEEPEST, STEEPEST) });
  const zoom = (steps) => move({ distance: clamp(now.distance / ZOOM_A_STEP ** steps, NEAREST, FURTHEST) });
  const reset = () => move(HOME);

  // Over the ground, by so many pixels of the view.
  function slide(right, down) {
    const [cos, sin] = [Math.cos, Math.sin].map((of) => (of(now.bearing) * now.distance) / view.clientHeight);
    const { x, y, z } = now.centre;
    move({ centre: { x: x + right * sin - down * cos, y: y - right * cos - down * sin, z } });
  }

  view.addEventListener("pointerdown", (event) => {
    if (!event.isPrimary || event.button !== 0) return;
    last = event;
    view.setPointerCapture(event.pointerId);
  });
  view.addEventListener("pointermove", (event) => {
    if (event.pointerId !== last?.pointerId) return;
    const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    const mayBeAScroll = event.pointerType === "touch" && last.type === "pointerdown" && Math.abs(down) > Math.abs(right);
    if (mayBeAScroll) return;
    last = event;
    if (event.shiftKey) slide(right, down);
    else turn(right * TURN_A_PIXEL, down * TURN_A_PIXEL);
  });
  view.addEventListener("lostpointercapture", () => (last = null));

  function zoomWithCtrl(event) {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(clamp(-event.deltaY / WHEEL_A_STEP, -1, 1));
  }
  view.addEventListener("wheel", zoomWithCtrl, { passive: false });

  const KEYS = {
    ArrowLeft: () => turn(-TURN_A_KEY, 0),
    ArrowRight: () => turn(TURN_A_KEY, 0),
    ArrowUp: () => turn(0, -TURN_A_KEY),
    ArrowDown: () => turn(0, TURN_A_KEY),
    "+": () => zoom(1),
    "=": () => zoom(1),
    "-": () => zoom(-1),
    Home: reset,
  };
  view.addEventListener("keydown", (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });

  // As plotly.js takes it. A narrow view stands further back.
  function placed() {
    const { bearing, tilt, centre } = now;
    const distance = now.distance * Math.max(1, (1.4 * view.clientHeight) / (view.clientWidth || 1));
    const out = distance * Math.cos(tilt);
    const eye = { x: centre.x + out * Math.cos(bearing), y: centre.y + out * Math.sin(bearing), z: centre.z + distance * Math.sin(tilt) };
    return { eye, center: { ...centre }, up: { x: 0, y: 0, z: 1 } };
  }

  return { placed, zoom, reset };
}
