// Plays a trial on a canvas. experiment/replay.py writes what it reads.
"use strict";

const { replays, causes } = JSON.parse(document.getElementById("replays").textContent);
const [choice, slider, button, speed, clock, canvas, list] =
    ["trial", "time", "play", "speed", "clock", "stage", "lost"].map(id => document.getElementById(id));
const pen = canvas.getContext("2d");
const MARGIN = 24, MAX_NAMED_NODES = 30, MAX_LISTED_LOSSES = 6;
const LOSS_SHOWN_SHARE = 0.01; // of the trial's length
let replay, bounds, playedUntil = null;

function locate(track, time) {
    const next = track.findIndex(([at]) => at > time);
    if (next <= 0)
        return track.at(next).slice(1);

    const [from, x, y, isAbsent] = track[next - 1], [to, nextX, nextY] = track[next];
    const share = (time - from) / (to - from);
    return [x + (nextX - x) * share, y + (nextY - y) * share, isAbsent];
}

// The nodes that are off, and the pairs whose link is cut.
function failuresAt(time) {
    const failed = new Set();

    for (const [at, action, [a, b]] of replay.events) {
        const keys = b === undefined ? [a] : [`${a} ${b}`, `${b} ${a}`];
        if (at <= time)
            keys.forEach(key => action === "on" || action === "mend" ? failed.delete(key) : failed.add(key));
    }
    return failed;
}

function linksAt(places, failed) {
    const links = [...replay.links];

    for (let a = 0; replay.range && a < places.length; a++) {
        for (let b = 0; b < a; b++) {
            if (Math.hypot(places[a][0] - places[b][0], places[a][1] - places[b][1]) <= replay.range)
                links.push([a, b]);
        }
    }
    return links.filter(ends => !failed.has(ends.join(" ")) &&
                                ends.every(node => !failed.has(node) && !places[node][2]));
}

// Sizes the canvas, and returns the function that turns a place into a point on it.
function fit() {
    const [left, bottom, width, height] = bounds, room = canvas.clientWidth - 2 * MARGIN;
    const scale = Math.min(room / (width || 1), 0.6 * innerHeight / (height || 1));
    const rise = height * scale + 2 * MARGIN;

    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = rise * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    return ([x, y]) => [MARGIN + (room - width * scale) / 2 + (x - left) * scale,
                        rise - MARGIN - (y - bottom) * scale];
}

function stroke(lines, colour, width) {
    pen.beginPath();
    lines.forEach(line => line.forEach((point, index) => index ? pen.lineTo(...point) : pen.moveTo(...point)));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.stroke();
}

function listLosses(losses) {
    list.replaceChildren(...losses.slice(-MAX_LISTED_LOSSES).reverse().map(([at, flow, cause, path]) => {
        const [source, destination] = replay.flows[flow].map(node => replay.names[node]);
        const item = document.createElement("li");
        item.textContent = `${at.toFixed(2)} s, ${source} to ${destination}: lost at ` +
                           `${replay.names[path.at(-1)]}. ${causes[cause][1]}.`;
        item.style.borderColor = causes[cause][2];
        return item;
    }));
}

function draw() {
    const time = slider.valueAsNumber, style = getComputedStyle(canvas), toPoint = fit();
    const places = replay.tracks.map(track => locate(track, time)), points = places.map(toPoint);
    const failed = failuresAt(time), along = path => path.map(node => points[node]);
    const lateness = Math.max(LOSS_SHOWN_SHARE * (replay.end - replay.start), 1);
    const losses = replay.losses.filter(([at]) => at <= time && time < at + lateness);
    const routes = replay.routes.filter(
        ([from, until, flow]) => from <= time && time <= until + replay.flows[flow][2]);

    stroke(linksAt(places, failed).map(along), style.getPropertyValue("--rule"), 1);
    stroke(routes.map(route => along(route[3])), style.getPropertyValue("--blue"), 2.5);
    Object.assign(pen, { fillStyle: style.color, font: "12px system-ui", textAlign: "center" });
    points.forEach(([x, y], node) => {
        pen.globalAlpha = places[node][2] ? 0 : failed.has(node) ? 0.25 : 1;
        pen.fillRect(x - 2.5, y - 2.5, 5, 5);
        if (points.length <= MAX_NAMED_NODES)
            pen.fillText(replay.names[node], x, y - 9);
    });
    pen.globalAlpha = 1;
    for (const [, , cause, path] of losses) {
        const [x, y] = points[path.at(-1)];
        stroke([along(path)], causes[cause][2], 1);
        stroke([[[x - 6, y - 6], [x + 6, y + 6]], [[x - 6, y + 6], [x + 6, y - 6]]], causes[cause][2], 3);
    }
    clock.textContent = `${time.toFixed(1)} s, ${routes.length} of the flows delivering`;
    listLosses(losses);
}

function setPlaying(isPlaying) {
    playedUntil = isPlaying ? performance.now() : null;
    button.textContent = isPlaying ? "Pause" : "Play";
    if (isPlaying && slider.valueAsNumber >= replay.end)
        slider.value = replay.start;
    requestAnimationFrame(advance);
}

function advance() {
    if (playedUntil === null)
        return;

    const now = performance.now();
    slider.valueAsNumber += speed.value * (now - playedUntil) / 1000;
    playedUntil = now;
    draw();
    if (slider.valueAsNumber < replay.end)
        requestAnimationFrame(advance);
    else
        setPlaying(false);
}

function goToNextLoss() {
    const loss = replay.losses.find(([at]) => at > slider.valueAsNumber);

    setPlaying(false);
    slider.value = loss ? loss[0] : replay.end;
    draw();
}

// The time stays, so that two contestants can be compared at one moment.
function choose() {
    replay = replays[choice.selectedIndex];

    const points = replay.tracks.flat();
    const extreme = (pick, axis) => points.reduce((best, point) => pick(best, point[axis]), points[0][axis]);
    const left = extreme(Math.min, 1), bottom = extreme(Math.min, 2);
    bounds = [left, bottom, extreme(Math.max, 1) - left, extreme(Math.max, 2) - bottom];
    Object.assign(slider, { max: replay.end, min: replay.start });
    document.getElementById("sampled").hidden = !replay.is_sampled;
    draw();
}

choice.addEventListener("change", choose);
slider.addEventListener("input", draw);
button.addEventListener("click", () => setPlaying(playedUntil === null));
document.getElementById("next").addEventListener("click", goToNextLoss);
addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
choose();
