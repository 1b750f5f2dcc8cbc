// The entry point in a report, where each scene lies whole in the page.

import { mount } from "./app.js";

function withBytes(_key, value) {
  if (typeof value?.base64 !== "string") return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return bytes;
}

for (const data of document.querySelectorAll(".ctg-embedded > script")) {
  mount(data.parentElement, JSON.parse(data.textContent, withBytes));
}
