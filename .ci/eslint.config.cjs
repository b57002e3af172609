module.exports = [
  require("@eslint/js").configs.recommended,
  { languageOptions: { sourceType: "script", globals: { document: "readonly", innerWidth: "readonly", innerHeight: "readonly" } } },
];
