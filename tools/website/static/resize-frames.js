// Fit each explorer's frame to the height that it reports.
addEventListener("message", ({ source, data }) => {
  for (const frame of document.querySelectorAll("iframe")) {
    if (frame.contentWindow === source && Number.isFinite(data?.explorerHeight)) {
      frame.style.height = `${data.explorerHeight + 2}px`;
    }
  }
});
