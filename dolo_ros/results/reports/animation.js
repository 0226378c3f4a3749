"use strict";
(() => {
  const playback = JSON.parse(document.getElementById("playback").textContent);
  const canvas = document.querySelector("#animation canvas");
  const button = document.querySelector("#animation button");
  const slider = document.querySelector("#animation input");
  const clock = document.querySelector("#animation output");
  const pen = canvas.getContext("2d");

  const INK = playback.ink;
  const FAINT = playback.faint;
  // Opacities, as the last two digits of a colour.
  const TRAIL_OPACITY = "66";
  const DISC_OPACITY = "33";
  const ELLIPSE_OPACITY = "14";
  const TRAIL_FRAMES = 40; // whole paths would tangle
  const MOST_LABELS = 20; // more would hide the robots
  const PIXELS_PER_LABEL = 50; // of the view's width, so that a phone shows fewer
  // A run plays in real time if that is neither too quick to follow nor too long to wait for.
  const SHORTEST_SECONDS = 5;
  const LONGEST_SECONDS = 30;
  const SECONDS_WITHOUT_RATE = 20;
  const LONGEST_TICK_SECONDS = 0.25; // a hidden tab gets no ticks, and should not jump ahead when it returns

  const last = playback.rounds.length - 1;
  const realSeconds = playback.rate > 0 ? playback.rounds[last] / playback.rate : SECONDS_WITHOUT_RATE;
  const seconds = Math.min(Math.max(realSeconds, SHORTEST_SECONDS), LONGEST_SECONDS);
  const framesPerSecond = last / seconds;
  let position = playback.first; // in frames, and usually between two
  let lastTick = null;
  let nextTick = null;

  const walls = playback.walls && Object.assign(new Image(), { src: playback.walls.image, onload: draw });

  const colour = (index) => playback.colours[index % playback.colours.length];
  const known = (place) => !place.includes(null);

  // The place that `pick` takes from a frame, between the two frames round the current position.
  function now(frames, pick) {
    const before = pick(frames[Math.floor(position)]);
    const after = pick(frames[Math.ceil(position)]);
    if (!known(before) || !known(after)) return before;
    return before.map((value, axis) => value + (after[axis] - value) * (position % 1));
  }

  function viewOf([across, up], left, width, height) {
    const scale = Math.min(width / playback.size[across], height / playback.size[up]);
    const pixel = (place) => [
      left + width / 2 + (place[across] - playback.size[across] / 2) * scale,
      height / 2 - (place[up] - playback.size[up] / 2) * scale,
    ];
    return { pixel, left, width, height, metre: playback.metre * scale };
  }

  function line(points, stroke, width = 1.5) {
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
    Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
    pen.stroke();
  }

  function disc([x, y], radius, fill) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fillStyle = fill;
    pen.fill();
  }

  // Up to the current position, with a gap wherever the place was not known.
  function trail(view, frames, pick, stroke, width) {
    const frame = Math.floor(position);
    const earlier = frames.slice(Math.max(0, frame - TRAIL_FRAMES), frame + 1).map(pick);
    const places = [...earlier, now(frames, pick)];
    pen.beginPath();
    places.forEach((place, k) => {
      if (!known(place)) return;
      const continues = k > 0 && known(places[k - 1]);
      if (continues) pen.lineTo(...view.pixel(place));
      else pen.moveTo(...view.pixel(place));
    });
    Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
    pen.stroke();
  }

  function star([x, y], fill) {
    const corners = Array.from({ length: 11 }, (_, k) => {
      const radius = k % 2 ? 4 : 10;
      const angle = (k * Math.PI) / 5;
      return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
    });
    line(corners, INK);
    pen.fillStyle = fill;
    pen.fill();
  }

  function cross([x, y], stroke, arm = 3) {
    line([[x - arm, y - arm], [x + arm, y + arm]], stroke, arm / 2);
    line([[x - arm, y + arm], [x + arm, y - arm]], stroke, arm / 2);
  }

  function label(text, x, y, fill) {
    pen.fillStyle = fill;
    pen.fillText(text, x, y);
  }

  function drawRobot(view, agent) {
    const place = now(playback.robots, (frame) => frame[agent]);
    if (!known(place)) return;
    const centre = view.pixel(place);
    const frame = Math.floor(position);
    trail(view, playback.robots, (past) => past[agent], colour(agent) + TRAIL_OPACITY, 1.5);
    const stopped = playback.stopped[frame].includes(agent);
    const tint = stopped ? INK : colour(agent);
    disc(centre, (playback.separation / 2) * view.metre, tint + DISC_OPACITY);
    if (stopped) cross(centre, INK, 6);
    else disc(centre, playback.selfLocated ? 4 : 5, tint);
    drawName(view, agent, centre, stopped, tint);
  }

  function drawName(view, agent, [x, y], stopped, tint) {
    const roomForAll = playback.names.length <= Math.min(MOST_LABELS, view.width / PIXELS_PER_LABEL);
    const right = view.left + view.width;
    if (!(roomForAll || stopped) || x >= right) return;
    const name = playback.names[agent] + (stopped ? " stopped" : "");
    const rightmostStart = right - pen.measureText(name).width - 2;
    label(name, Math.min(x + 8, rightmostStart), y + 16, tint);
  }

  // The image is a unit square, stretched and turned on to three of its corners.
  function drawWalls(view) {
    const [[x, y], along, up] = playback.walls.corners.map(view.pixel);
    pen.save();
    pen.transform(along[0] - x, along[1] - y, up[0] - x, up[1] - y, x, y);
    // Large cells stay sharp. Small ones are blended, or thin walls would drop out.
    const screenPixels = Math.hypot(along[0] - x, along[1] - y) * window.devicePixelRatio;
    pen.imageSmoothingEnabled = screenPixels < walls.naturalWidth;
    pen.imageSmoothingQuality = "high";
    if (walls.complete) pen.drawImage(walls, 0, 0, 1, 1);
    pen.restore();
    line(playback.walls.edge.map(view.pixel), playback.walls.colour, 2);
  }

  function drawScale(view) {
    const metres = 10 ** Math.floor(Math.log10(view.width / 4 / view.metre));
    const x = view.left + 14;
    const y = view.height - 12;
    line([[x, y], [x + metres * view.metre, y]], INK, 2);
    label(`${Number(metres.toPrecision(1))} m`, x, y - 6, INK);
  }

  function drawEllipses(view) {
    playback.ellipses[Math.floor(position)].forEach((ellipses, agent) =>
      ellipses.forEach((ellipse, target) => {
        const place = playback.selfLocated
          ? now(playback.robots, (frame) => frame[agent])
          : now(playback.estimates, (frame) => frame[agent][target]);
        if (!known(place) || !known(ellipse)) return;
        const [long, short, degrees] = ellipse;
        const scale = view.metre / playback.metre;
        pen.beginPath();
        pen.ellipse(...view.pixel(place), long * scale, short * scale, (-degrees * Math.PI) / 180, 0, 2 * Math.PI);
        Object.assign(pen, { fillStyle: colour(agent) + ELLIPSE_OPACITY, strokeStyle: colour(agent), lineWidth: 1 });
        pen.fill();
        pen.stroke();
      }),
    );
  }

  function drawTarget(view, target) {
    const pick = (frame) => frame[target];
    const place = now(playback.targets, pick);
    if (playback.tracking) trail(view, playback.targets, pick, INK, 1);
    if (!known(place)) return;
    if (playback.tracking) disc(view.pixel(place), 2, INK);
    else star(view.pixel(place), playback.ownTargets ? colour(target) : "white");
  }

  function drawEstimate(view, agent, target) {
    const pick = (frame) => frame[agent][target];
    const place = now(playback.estimates, pick);
    if (!known(place)) return;
    if (playback.tracking) trail(view, playback.estimates, pick, colour(agent) + TRAIL_OPACITY, 1);
    cross(view.pixel(place), colour(agent));
  }

  function drawView(view) {
    const drawTargets = () => playback.targets[0].forEach((_, target) => drawTarget(view, target));
    playback.outlines.forEach((outline) => line(outline.filter(known).map(view.pixel), FAINT));
    if (!playback.tracking) drawTargets();
    playback.estimates[0].forEach((own, agent) => own.forEach((_, target) => drawEstimate(view, agent, target)));
    playback.names.forEach((_, agent) => drawRobot(view, agent));
    if (playback.tracking) drawTargets(); // the truth is small, and a good estimate would cover it
    drawScale(view);
  }

  function draw() {
    const density = window.devicePixelRatio;
    const width = canvas.clientWidth;
    const height = canvas.clientHeight;
    Object.assign(canvas, { width: width * density, height: height * density });
    pen.scale(density, density);
    pen.font = "12px system-ui, sans-serif";
    const share = width / playback.planes.length;
    playback.planes.forEach((plane, k) => {
      pen.save();
      pen.beginPath();
      pen.rect(k * share, 0, share, height);
      pen.clip();
      const view = viewOf(plane, k * share, share, height);
      const fromAbove = k === 0;
      if (fromAbove && walls) drawWalls(view);
      if (fromAbove) drawEllipses(view);
      drawView(view);
      if (playback.planes.length > 1) label(fromAbove ? "from above" : "from the side", view.left + 14, 22, INK);
      if (!fromAbove) line([[view.left, 0], [view.left, height]], FAINT);
      pen.restore();
    });
    const round = Math.round(now(playback.rounds, (value) => [value])[0]);
    clock.textContent = `round ${round.toLocaleString("en")} of ${playback.rounds[last].toLocaleString("en")}`;
    slider.value = position;
  }

  function tick(time) {
    const elapsedSeconds = (time - (lastTick ?? time)) / 1000;
    position += Math.min(elapsedSeconds, LONGEST_TICK_SECONDS) * framesPerSecond;
    if (position > last) position = playback.first;
    lastTick = time;
    draw();
    nextTick = requestAnimationFrame(tick);
  }

  function setPlaying(playing) {
    cancelAnimationFrame(nextTick);
    lastTick = null;
    nextTick = playing ? requestAnimationFrame(tick) : null;
    button.textContent = playing ? "Pause" : "Play";
  }

  canvas.style.aspectRatio = (playback.planes.length * playback.size[0]) / playback.size[1];
  slider.max = last;
  button.addEventListener("click", () => setPlaying(nextTick === null));
  slider.addEventListener("input", () => {
    setPlaying(false);
    position = Number(slider.value);
    draw();
  });
  new ResizeObserver(draw).observe(canvas);
  draw();
  setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
})();
