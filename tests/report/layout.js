// Faults of layout as the browser sees them: labels that collide or leave their picture, tables that overflow.
() => {
  const faults = [];
  for (const svg of document.querySelectorAll("figure svg")) {
    const frame = svg.getBoundingClientRect();
    const name = svg.querySelector("title").textContent;
    // A text's box includes the leading around its letters, which neighbours may share.
    const slack = 1.5 * frame.width / svg.viewBox.baseVal.width;
    const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
    texts.forEach(([words, a], index) => {
      if (Math.max(frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom) > slack) {
        faults.push(`${name}: "${words}" leaves the picture`);
      }
      for (const [others, b] of texts.slice(index + 1)) {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (Math.min(across, down) > slack) faults.push(`${name}: "${words}" overlaps "${others}"`);
      }
    });
  }
  for (const table of document.querySelectorAll("table")) {
    if (table.offsetWidth > table.parentElement.clientWidth + 1) faults.push(`table ${table.dataset.table} overflows`);
  }
  if (document.documentElement.scrollWidth > window.innerWidth) faults.push("the page overflows");
  return faults;
}
