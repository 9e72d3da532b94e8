// Draws the heart with a depth buffer on a plain canvas, which works where WebGL does not.
"use strict";

function start(scene) {
  const [canvas, slider, button, clock] = ["heart", "time", "play", "clock"].map((id) =>
    document.getElementById(id));
  const { width, height } = canvas;
  const context = canvas.getContext("2d");
  const bytes = Uint8Array.from(atob(scene.values), (letter) => letter.charCodeAt(0));
  const values = new Int16Array(bytes.buffer);
  const count = scene.vertices.length;
  const radius = scene.vertices.reduce((most, v) => Math.max(most, Math.hypot(...v)), 0);
  let yaw = 0, pitch = 0, timer = null;

  function project([x, y, z]) {
    const across = x * Math.cos(yaw) + z * Math.sin(yaw);
    const along = z * Math.cos(yaw) - x * Math.sin(yaw);
    const scale = (0.48 * height) / radius;
    return [
      width / 2 + scale * across,
      height / 2 - scale * (y * Math.cos(pitch) - along * Math.sin(pitch)),
      scale * (y * Math.sin(pitch) + along * Math.cos(pitch)),
    ];
  }

  function fill(pixels, depths, [a, b, c], [va, vb, vc]) {
    const [u, v] = [b, c].map((corner) => corner.map((value, axis) => value - a[axis]));
    const area = u[0] * v[1] - u[1] * v[0];
    const tilt = Math.hypot(u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], area);
    const light = 0.62 + (0.34 * Math.abs(area)) / tilt;
    for (let y = Math.ceil(Math.min(a[1], b[1], c[1])); y <= Math.max(a[1], b[1], c[1]); y++) {
      for (let x = Math.ceil(Math.min(a[0], b[0], c[0])); x <= Math.max(a[0], b[0], c[0]); x++) {
        const s = ((x - a[0]) * v[1] - (y - a[1]) * v[0]) / area;
        const t = (u[0] * (y - a[1]) - u[1] * (x - a[0])) / area;
        const depth = a[2] + s * u[2] + t * v[2], at = y * width + x;
        if (!(s >= -1e-9 && t >= -1e-9 && s + t <= 1 + 1e-9 && depth > depths[at])) continue;
        depths[at] = depth;
        const share = (va + s * (vb - va) + t * (vc - va)) / 65535 + 0.5;
        const colour = scene.colours[Math.floor(share * scene.colours.length)];
        for (let k = 0; k < 3; k++) pixels[4 * at + k] = light * colour[k];
        pixels[4 * at + 3] = 255;
      }
    }
  }

  function drawScale() {
    const top = 110, step = 300 / scene.colours.length;
    scene.colours.forEach((colour, index) => {
      context.fillStyle = `rgb(${colour})`;
      context.fillRect(width - 95, top + 300 - (index + 1) * step, 14, step + 1);
    });
    context.fillStyle = "#222";
    context.font = "13px sans-serif";
    [1, 0, -1].forEach((sign, index) => context.fillText(
      `${Number((sign * scene.limit).toPrecision(3))} ${scene.unit}`, width - 75, top + 150 * index + 5));
  }

  function draw() {
    const image = context.createImageData(width, height);
    const depths = new Float32Array(width * height).fill(-Infinity);
    const points = scene.vertices.map(project), first = slider.valueAsNumber * count;
    for (const corners of scene.triangles) {
      fill(image.data, depths, corners.map((i) => points[i]), corners.map((i) => values[first + i]));
    }
    context.putImageData(image, 0, 0);
    drawScale();
    clock.textContent = `${(slider.valueAsNumber * scene.step).toFixed(0)} ms`;
  }

  slider.max = values.length / count - 1;
  slider.value = scene.start;
  slider.addEventListener("input", draw);
  canvas.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    yaw += event.movementX / 100;
    pitch += event.movementY / 100;
    draw();
  });
  button.addEventListener("click", () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      slider.value = (slider.valueAsNumber + 1) % (Number(slider.max) + 1);
      draw();
    }, 30);
    button.textContent = timer ? "Pause" : "Play";
  });
  draw();
}

const scene = JSON.parse(document.getElementById("data").textContent);
if (scene) start(scene);
else document.getElementById("viewer").remove();
