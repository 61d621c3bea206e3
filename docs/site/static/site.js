// Sphinx takes a search result's snippet from the page's main part, which in this theme starts with a menu.
addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const textOf = Search.htmlToText;
  Search.htmlToText = (page, anchor) => {
    const article = new DOMParser().parseFromString(page, "text/html").querySelector("article");
    return textOf(`<div role="main">${article.innerHTML}</div>`, anchor);
  };
});
