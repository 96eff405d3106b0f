import js from "@eslint/js";
import globals from "globals";

// These scripts are older than the lint. Every other one is linted, so add no name here.
const UNLINTED = [
  "console", "display", "dom", "headmap", "home-accuracy-figures", "home-accuracy", "home-api",
  "home-bin", "home-charts", "home-check", "home-details", "home-dialog", "home-headset",
  "home-participant", "home-parts", "home-review-draw", "home-review-reader", "home-review",
  "home-score", "home-sessions", "home-station", "home-upload", "home", "keys", "link", "plots",
  "progress", "scores", "setup", "shapes", "stage", "tones", "trial",
];

export default [
  { ignores: [".venv", "build", "dist", ...UNLINTED.map((name) => `rtmci/web/static/${name}.js`)] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
];
