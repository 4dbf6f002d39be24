// Draws one frame at a time with Plotly. A frame is unpacked only when it is shown.
"use strict";

const element = (id) => document.getElementById(id);
const { title, notes, view, shots } = JSON.parse(element("data").textContent);
const slider = element("slider");
const USUAL_FRAME_S = 0.1;
const times = shots.map((shot) => shot.time_s ?? shot.frame * USUAL_FRAME_S);

// Unpacking

async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function rowsOf(columns = { none: [] }) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, at) => Object.fromEntries(names.map((n) => [n, columns[n][at]])));
}

const unpacked = new Map();

function tablesAt(at) {
  if (!unpacked.has(at)) {
    if (unpacked.size > 4 * view.trail_frames) unpacked.delete(unpacked.keys().next().value);
    unpacked.set(at, inflated(shots[at].tables).then((bytes) => {
      const tables = JSON.parse(new TextDecoder().decode(bytes));
      const names = ["points", "objects", "tracks", "ego", "rejected"];
      return Object.fromEntries(names.map((name) => [name, rowsOf(tables[name])]));
    }));
  }
  return unpacked.get(at);
}

// Marks

const isGhost = (row) => row.ghost_of >= 0;
const speedOf = (row) => row.ground_velocity_mps ?? row.velocity_mps ?? 0;
const colourOf = (row) => view.track_colours[row.track % view.track_colours.length];
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const speedScale = {
  colorscale: view.speed_colours.map((colour, at) => [at / 2, colour]),
  cmin: -view.fastest,
  cmax: view.fastest,
};
const colourBar = (text) => ({ title: { text, side: "right" }, thickness: 12 });

function described(kind, row) {
  const values = Object.entries(row).filter(([n, value]) => value !== null && (n !== "ghost_of" || value >= 0));
  return [`<b>${kind}</b>`, ...values.map(([name, value]) => `${name}: ${value}`)].join("<br>");
}

// A trace with no data would leave the legend, and the plot would jump.
const orBlank = (values) => (values.length ? values : [null]);

function marks(name, kind, rows, place, marker, more = {}) {
  const places = rows.map(place);
  return {
    name, uid: name.replaceAll(" ", "-"), marker, mode: "markers", hoverinfo: "text",
    x: orBlank(places.map(([x]) => x)),
    y: orBlank(places.map(([, y]) => y)),
    hovertext: rows.map((row) => described(kind, row)),
    ...more,
  };
}

function lines(group, paths, line) {
  const places = paths.flatMap((path) => [...path, [null, null]]);
  return {
    mode: "lines", line, hoverinfo: "skip", showlegend: false, legendgroup: group,
    x: places.map(([x]) => x),
    y: places.map(([, y]) => y),
  };
}

function layout(heading, x, y, more = {}) {
  return {
    title: { text: heading, font: { size: 15 } },
    xaxis: { zeroline: false, ...x },
    yaxis: { zeroline: false, ...y },
    legend: { orientation: "h", y: 0, yref: "container", yanchor: "bottom" },
    margin: { t: 36, r: 10, b: 84, l: 56 },
    hovermode: "closest", hoverlabel: { align: "left", bgcolor: "white" },
    showlegend: true, uirevision: "kept",
    ...more,
  };
}

const axis = (text, name) => ({ title: { text }, range: [...view.limits[name]] });

// The view from above

function sectorShapes() {
  if (!view.sector) return [];
  const [low, high] = view.sector, reach = view.limits.range_m[1];
  const edge = Array.from({ length: 61 }, (_, n) => ((low + ((high - low) * n) / 60) * Math.PI) / 180);
  const path = `M0,0${edge.map((a) => `L${reach * Math.sin(a)},${reach * Math.cos(a)}`).join("")}Z`;
  return [{ type: "path", path, layer: "below", fillcolor: "#f4f4f4", line: { color: "#ccc", width: 1 } }];
}

async function trailsAt(at, tracks) {
  const paths = new Map(tracks.map((row) => [row.track, []]));
  const earlier = [];
  for (let n = Math.max(at - view.trail_frames, 0); n <= at && tracks.length; n++) {
    if (times[at] - times[n] <= view.trail_s) earlier.push(tablesAt(n));
  }
  for (const tables of await Promise.all(earlier)) {
    for (const row of tables.tracks) paths.get(row.track)?.push([row.x_m, row.y_m]);
  }
  return view.track_colours.map((color) =>
    lines("tracks", tracks.filter((row) => colourOf(row) === color).map((row) => paths.get(row.track)), { color }));
}

async function fromAbove(at, { points, objects, tracks }) {
  const place = (row) => [row.x_m, row.y_m];
  const [real, bodies] = [points, objects].map((rows) => rows.filter((row) => !isGhost(row)));
  const links = objects.filter(isGhost).map((ghost) =>
    [ghost, ...objects.filter((row) => row.object === ghost.ghost_of)].map(place));
  const traces = [
    marks("radar", "radar", [{ x_m: 0, y_m: 0 }], place, { symbol: "triangle-up", size: 11, color: "black" }, { showlegend: false }),
    lines("ghosts", links, { color: view.ghost_colour, dash: "dot", width: 1 }),
    ...(await trailsAt(at, tracks)),
    marks("points", "point", real, place, {
      size: 5, color: orBlank(real.map(speedOf)).map(Number), ...speedScale,
      colorbar: colourBar("Radial velocity over the ground (m/s, + is away)"),
    }),
    marks("objects", "object", bodies, place, {
      symbol: "circle-open", size: 12, color: orBlank(bodies.map(speedOf)).map(Number), ...speedScale,
    }),
    marks("ghosts", "ghost", points.filter(isGhost), place, { symbol: "x", size: 8, color: view.ghost_colour }, { legendgroup: "ghosts" }),
    marks("tracks", "track", tracks, place, {
      symbol: "square-open", size: 19, line: { width: 2 },
      color: tracks.length ? tracks.map(colourOf) : view.track_colours[0],
      opacity: tracks.length ? tracks.map((row) => (row.points ? 1 : 0.45)) : 1,
    }, { legendgroup: "tracks", mode: "markers+text", text: tracks.map((row) => `${row.track}`), textposition: "top right" }),
  ];
  const unplaced = points.filter((row) => row.x_m === null).length;
  const heading = `From above${unplaced ? `, without the ${counted(unplaced, "point")} of unknown angle` : ""}`;
  const ahead = { ...axis("y, ahead (m)", "y_m"), scaleanchor: "x" };
  return [traces, layout(heading, axis("x, across (m)", "x_m"), ahead, { shapes: sectorShapes() })];
}

// Range and Doppler

async function heatOf({ cells, shape: [rows, columns], bins }) {
  const decibels = await inflated(cells);
  const along = ([first, step], count) => [first + (step * (count - 1)) / 2, step * count];
  const [y0, dy] = along(view.axes.range_m, bins[0]), [x0, dx] = along(view.axes.velocity_mps, bins[1]);
  return {
    type: "heatmap", x0, dx, y0, dy, zmin: 0, zmax: view.top_db, zsmooth: false, hoverinfo: "skip",
    z: Array.from({ length: rows }, (_, row) => decibels.subarray(row * columns, (row + 1) * columns)),
    colorscale: "Viridis", colorbar: colourBar("Power over the median (dB)"),
  };
}

async function rangeDoppler(at, { points, rejected }) {
  const mapped = shots.findLast((shot, n) => n <= at && shot.map);
  const [low, high] = view.limits.velocity_mps, span = high - low;
  // What is faster than the axis is marked where its echo is.
  const folded = (speed) => (mapped ? ((((speed - low) % span) + span) % span) + low : speed);
  const place = (row) => [folded(row.velocity_mps ?? 0), row.range_m];
  const edged = (color) => ({ color, line: { color: "black", width: 1 } });
  const traces = [
    ...(mapped ? [
      await heatOf(mapped.map),
      marks("rejected peaks", "rejected peak", rejected, place, { symbol: "x-thin", size: 6, line: { color: "#ff7b54", width: 1.4 } }),
    ] : []),
    marks("points", "point", points.filter((row) => !isGhost(row)), place, { size: 7, ...edged("white") }),
    marks("ghosts", "ghost", points.filter(isGhost), place, { symbol: "x", size: 9, color: view.ghost_colour, line: { color: "white", width: 1 } }),
  ];
  const heading = `Range and Doppler${mapped && mapped !== shots[at] ? `, on the map of frame ${mapped.frame}` : ""}`;
  return [traces, layout(heading, axis("Radial velocity (m/s, + is away)", "velocity_mps"), axis("Range (m)", "range_m"))];
}

// The controls

function statusOf(shot, { points, objects, tracks, ego: [own] }) {
  const counts = [[points, "point"], [objects, "object"], [objects.filter(isGhost), "ghost"], [tracks, "track"]];
  const speed = own.vy_mps === null ? "unknown" : `${Math.hypot(own.vx_mps ?? 0, own.vy_mps).toFixed(2)} m/s`;
  return `Frame ${shot.frame}${shot.time_s === null ? "" : `, ${shot.time_s.toFixed(2)} s`}: `
    + `${counts.map(([rows, noun]) => counted(rows.length, noun)).join(", ")}. The radar's own speed is ${speed}.`;
}

let shown = null, isDrawing = false, playing = null;

// Draws the frame that the slider is at, and skips those that it passed meanwhile.
async function draw() {
  if (isDrawing) return;
  isDrawing = true;
  try {
    while (shown !== slider.valueAsNumber) {
      const at = slider.valueAsNumber, tables = await tablesAt(at);
      const options = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
      await Plotly.react("above", ...(await fromAbove(at, tables)), options);
      await Plotly.react("map", ...(await rangeDoppler(at, tables)), options);
      element("status").textContent = statusOf(shots[at], tables);
      shown = at;
    }
  } catch (error) {
    element("status").textContent = `This browser cannot draw the frame: ${error}`;
  } finally {
    isDrawing = false;
  }
}

function pause() {
  clearInterval(playing);
  playing = null;
  element("play").textContent = "Play";
}

// At the radar's own pace, but with no long wait in a gap.
function play() {
  const LONGEST_WAIT_S = 1;
  if (slider.valueAsNumber === shots.length - 1) slider.value = 0;
  let spare = 0, then = performance.now();
  element("play").textContent = "Pause";
  playing = setInterval(() => {
    const now = performance.now();
    spare += ((now - then) / 1000) * element("pace").value;
    then = now;
    let at = slider.valueAsNumber;
    for (let wait; spare >= (wait = Math.min(times[at + 1] - times[at], LONGEST_WAIT_S)); at++) spare -= wait;
    slider.value = at;
    if (at === shots.length - 1) pause();
    draw();
  }, 20);
}

document.title = element("title").textContent = title;
for (const note of notes.length ? notes : ["There are none."]) {
  element("notes").appendChild(document.createElement("li")).textContent = note;
}
slider.max = shots.length - 1;
slider.addEventListener("input", draw);
element("play").addEventListener("click", () => (playing === null ? play() : pause()));
draw();
