// A search result quotes a page's text, in which a formula would be raw TeX.
"use strict";

addEventListener("DOMContentLoaded", () => {
  const plain = Search.htmlToText;
  const formula = /<(span|div) class="math[^>]*>.*?<\/\1>/gs;
  Search.htmlToText = (html, anchor) => plain(html.replace(formula, "[formula]"), anchor);
});
