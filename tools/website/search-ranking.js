// Sphinx's own weights for a search, but a lesson comes before the reference, and its title counts most.
Object.assign(globalThis, {
  Scorer: {
    /** @param {[string, string, string, string, number, string, string]} result */
    score: ([page, , anchor, , score, , kind]) => {
      if (!page.startsWith("notebooks/")) return score;
      return (kind === "title" && !anchor ? 6 : 3) * score;
    },
    objNameMatch: 11,
    objPartialMatch: 6,
    objPrio: { 0: 15, 1: 5, 2: -5 },
    objPrioDefault: 0,
    title: 15,
    partialTitle: 7,
    term: 5,
    partialTerm: 2,
  },
});
