// Every picture in a result can be saved.
import { all, button, download, find } from "./dom.js";

/** @param {HTMLElement} root */
export function offerPictures(root) {
  for (const figure of all("figure:has(> svg)", root)) {
    const svg = find("svg", figure);
    const save = () => {
      const content = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
      download(content, `${svg.ariaLabel || "plant"}.svg`);
    };
    figure.append(button("Save picture", save, "save small"));
  }
}
