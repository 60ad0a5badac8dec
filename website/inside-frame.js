// Tell the page round this explorer how tall it is, so that the frame needs no scroll bar.
new ResizeObserver(() => {
  parent.postMessage({ explorerHeight: document.documentElement.offsetHeight }, "*");
}).observe(document.documentElement);

export {};
