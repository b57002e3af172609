// One cursor across all time charts, and the values under it for the chart that is pointed at.
const tip = /** @type {HTMLElement} */ (document.getElementById("tip"));
const charts = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("figure[data-hover]")]);
const cursors = charts.map((chart) => /** @type {HTMLElement} */ (chart.querySelector(".cursor")));
const hide = () => [tip, ...cursors].forEach((element) => (element.hidden = true));
for (const chart of charts) {
  const { left, right, seconds, lines } = JSON.parse(chart.dataset.hover);
  /** @param {PointerEvent} event */
  const show = (event) => {
    const box = chart.getBoundingClientRect();
    const second = Math.floor((((event.clientX - box.left) / box.width - left) / (right - left)) * seconds);
    if (!(second >= 0 && second < seconds)) return hide();
    for (const cursor of cursors) {
      cursor.style.left = `${100 * (left + ((second + 0.5) / seconds) * (right - left))}%`;
      cursor.hidden = false;
    }
    const rows = lines.map(([name, values]) => `${name} = ${values[second] ?? "none"}`);
    tip.textContent = [`second ${second}`, ...rows].join("\n");
    tip.hidden = false;
    const fits = event.clientX + 16 + tip.offsetWidth < innerWidth;
    tip.style.left = `${Math.max(0, event.clientX + (fits ? 16 : -16 - tip.offsetWidth))}px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight)}px`;
  };
  chart.addEventListener("pointermove", show);
  chart.addEventListener("pointerdown", show);
  chart.addEventListener("pointerleave", hide);
}
