// Tell the page round this explorer how tall it is, so that the frame needs no scroll bar.
new ResizeObserver(() => {
  parent.postMessage({ explorerHeight: document.documentElement.offsetHeight }, "*");
}).observe(document.documentElement);

export {};

// A presenter's clicker sends these keys. On a slide they turn the page, and move no control.
addEventListener(
  "keydown",
  (event) => {
    if (location.href !== "about:srcdoc" || !["PageDown", "PageUp"].includes(event.key)) return;
    event.preventDefault();
    parent.postMessage(event.key, "*");
  },
  true,
);
