"use strict";
// A run of missed lines is one stop.
const misses = [...document.querySelectorAll(".line.missed:not(.missed + .missed)")];

addEventListener("keydown", (event) => {
  if (!["n", "p"].includes(event.key) || event.ctrlKey || event.metaKey || !misses.length) return;
  const here = document.querySelector(":target") ?? document.querySelector("h1");
  const lies = (side) => (miss) => here.compareDocumentPosition(miss) & side;
  const miss = event.key === "n"
    ? misses.find(lies(Node.DOCUMENT_POSITION_FOLLOWING)) ?? misses[0]
    : misses.findLast(lies(Node.DOCUMENT_POSITION_PRECEDING)) ?? misses.at(-1);
  location.replace(`#${miss.id}`);
});
