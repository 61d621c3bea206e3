// Plays the plan that animation.py puts beside this script. The braces keep its names out of the page's.
"use strict";
{
  const STYLE = `<style>
    .qcigv-animation { container-type: inline-size; width: 100%; max-width: 760px; margin-bottom: 1em;
      box-sizing: border-box; color-scheme: light; font: 14px/1.5 system-ui, sans-serif;
      font-variant-numeric: tabular-nums }
    .qcigv-animation svg { display: block; width: 100%; height: auto }
    .qcigv-animation .controls { display: flex; gap: 0.6em; align-items: center; margin: 0.4em 0 }
    .qcigv-animation :is(button, select) { font: inherit; min-width: 4.5em; padding: 0.2em }
    .qcigv-animation input { flex: 1; min-width: 0 }
    .qcigv-animation .status { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1em }
    .qcigv-animation .meter { display: flex; height: 12px; background: #E9E7E2 }
    .qcigv-animation p.key { display: grid; grid-template-columns: repeat(3, auto); margin: 0.4em 0 }
    .qcigv-animation p.note { margin: 0; font-size: 12px; opacity: 0.75 }
    @container (width < 480px) {
      .qcigv-animation text { font-size: 16px }
      .qcigv-animation :is(.key, .status) { font-size: 11px }
    }
  </style>`;
  const CONTROLS = `<div class="controls">
      <button type="button">Play</button>
      <input type="range" aria-label="Time" min="0" step="any" value="0" autocomplete="off">
      <select aria-label="Speed" title="Speed">
        ${[10, 30, 100, 300, 1000].map((speed) => `<option value="${speed}">${speed}&times;</option>`).join("")}
      </select>
    </div>
    <div class="status"><span class="clock"></span><span class="aboard"></span><b class="energy"></b></div>
    <div class="meter"></div>`;

  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
  const exact = new Intl.NumberFormat("en", { minimumFractionDigits: 3 }).format;

  function between([x0, y0], [x1, y1], time, start, end) {
    const share = time >= end ? 1 : (time - start) / (end - start);
    return [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
  }

  // A machine's steps are [time, x, y, state].
  function machineAt(steps, time) {
    const index = steps.findLastIndex((step) => step[0] <= time);
    const [start, x0, y0, state] = steps[index];
    const [end, x1, y1] = steps[index + 1] ?? steps[index];
    return { place: between([x0, y0], [x1, y1], time, start, end), state };
  }

  function boxAt(plan, [, carrier, fetched, handover, stowed, yard, slot], time) {
    if (time < fetched) return yard;
    if (time >= stowed) return slot;
    const { place } = machineAt(plan.machines[carrier], Math.min(time, handover));
    return time < handover ? place : between(place, slot, time, handover, stowed);
  }

  // The kWh of each term of the account, over the machines' steps up to this time.
  function drawnKwh(plan, time) {
    const seconds = plan.states.map(() => 0);
    for (const steps of plan.machines) {
      for (let index = 1; index < steps.length && steps[index - 1][0] < time; index++) {
        const [start, , , state] = steps[index - 1];
        seconds[state] += Math.min(steps[index][0], time) - start;
      }
    }
    const secondsIn = (name) => sum(seconds.filter((_, state) => plan.states[state].term === name));
    return plan.terms.map(({ name, kw }) => (kw * secondsIn(name)) / 3600);
  }

  function setUp(root, plan) {
    // The still picture is an SVG drawing, whose parts can move once it is in the page itself.
    const still = root.querySelector("img");
    still.outerHTML = atob(still.src.split(",")[1]);
    root.querySelector(".still").outerHTML = STYLE + CONTROLS;
    const find = (selector) => root.querySelector(selector);
    const [picture, button, slider, speed] = ["svg", "button", "input", "select"].map(find);
    const [machines, boxes] = [".machines", ".boxes"].map((name) => [...find(name).children]);
    const [halfWidth, halfHeight] = ["width", "height"].map((name) => boxes[0].getAttribute(name) / 2);
    picture.setAttribute("role", "img");
    picture.setAttribute("aria-label", still.alt);
    boxes.forEach((box, index) => {
      box.appendChild(document.createElementNS(picture.namespaceURI, "title")).textContent = plan.boxes[index][0];
    });
    const bars = plan.terms.map(() => find(".meter").appendChild(document.createElement("div")));
    // JupyterLab would otherwise take the arrow keys for its own shortcuts.
    for (const control of [button, slider, speed]) control.dataset.lmSuppressShortcuts = true;
    slider.max = plan.end;
    speed.value = 30;

    // What the account charges outside any interval is added evenly, so the meter ends on the plan's energy.
    const undrawnKwh = drawnKwh(plan, plan.end).map((kwh, term) => plan.terms[term].kwh - kwh);
    const totalKwh = sum(plan.terms.map((term) => term.kwh));
    const shownPlaces = [];

    function drawTerminal(time) {
      plan.machines.forEach((steps, index) => {
        const { place, state } = machineAt(steps, time);
        machines[index].setAttribute("transform", `translate(${place})`);
        machines[index].setAttribute("fill", plan.states[state].colour);
      });
      plan.boxes.forEach((box, index) => {
        const place = boxAt(plan, box, time);
        if (place === shownPlaces[index]) return; // Most containers stand still.
        shownPlaces[index] = place;
        boxes[index].setAttribute("x", place[0] - halfWidth);
        boxes[index].setAttribute("y", place[1] - halfHeight);
      });
    }

    function drawMeter(time) {
      const share = time >= plan.end ? 1 : time / plan.end;
      const kwh = drawnKwh(plan, time).map((drawn, term) => Math.max(0, drawn + share * undrawnKwh[term]));
      bars.forEach((bar, term) => {
        const { name } = plan.terms[term];
        bar.style.background = plan.states.find((state) => state.term === name).colour;
        bar.style.width = `${(100 * kwh[term]) / totalKwh}%`;
        bar.title = `${name.replace("_", " ")}: ${exact(kwh[term])} kWh`;
      });
      const aboard = plan.boxes.filter(([, , , , stowed]) => stowed <= time).length;
      find(".clock").textContent = `${whole(time)} of ${whole(plan.end)} s`;
      find(".aboard").textContent = `${whole(aboard)} of ${whole(boxes.length)} aboard`;
      find(".energy").textContent = `${exact(sum(kwh))} kWh so far`;
      slider.setAttribute("aria-valuetext", find(".clock").textContent);
    }

    function show(time) {
      slider.value = time;
      drawTerminal(time);
      drawMeter(time);
    }

    let request = null;
    function pause() {
      cancelAnimationFrame(request);
      request = null;
      button.textContent = "Play";
    }

    function play(lastFrame) {
      button.textContent = "Pause";
      request = requestAnimationFrame((now) => {
        // A hidden tab gets no frames, and should not leap ahead when it comes back.
        const seconds = Math.min((now - (lastFrame ?? now)) / 1000, 0.25);
        const time = Math.min(slider.valueAsNumber + seconds * speed.value, plan.end);
        show(time);
        if (time < plan.end && root.isConnected) play(now);
        else pause();
      });
    }

    button.onclick = () => {
      if (request !== null) return pause();
      if (slider.valueAsNumber >= plan.end) show(0);
      play();
    };
    slider.oninput = () => show(slider.valueAsNumber);
    show(0);
  }

  // Each plan is removed once it is read, so that several animations on a page leave each other alone.
  for (const data of document.querySelectorAll('.qcigv-animation > script[type="application/json"]')) {
    setUp(data.parentElement, JSON.parse(data.textContent));
    data.remove();
  }
}
