"use strict";
// Every text was written out with the tables, so nothing is computed here.
const element = (id) => document.getElementById(id);
const stops = JSON.parse(element("stops").textContent);
const slider = element("threshold");
let current = 0;

function show(index) {
  current = Math.max(0, Math.min(stops.length - 1, index));
  const stop = stops[current];
  slider.value = stop.threshold;
  slider.setAttribute("aria-valuetext", stop.label);
  element("chosen").textContent = stop.label;
  element("best").textContent = stop.best;
  if (stop.evpi) element("evpi").textContent = stop.evpi;
  element("explorer").querySelectorAll("tbody tr").forEach((row, i) => {
    row.classList.toggle("strong", stop.strong.includes(i));
    stop.rows[i].forEach((text, j) => { row.cells[j + 1].textContent = text; });
  });
}

function showNearest() {
  const gaps = stops.map((stop) => Math.abs(stop.threshold - slider.valueAsNumber));
  show(gaps.indexOf(Math.min(...gaps)));
}

slider.addEventListener("input", showNearest);
slider.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (step) {
    event.preventDefault();
    show(current + step);
  }
});
showNearest();
element("explorer").hidden = false;
