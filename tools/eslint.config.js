// ESLint checks only files below the folder that it starts in, so package.json starts it at the
// top of the repository.
import js from "@eslint/js";
import globals from "globals";

// Users' text must stay text, so nothing may be written to the page as markup.
const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }));

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-properties": ["error", ...markup],
    },
  },
];
