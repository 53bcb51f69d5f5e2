// Conveniences only: dropping files, progress, and keys. Every screen works as plain forms without them.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const announce = (text) => { document.getElementById("announcer").textContent = text; };

// A second press while the first is on its way would decide or upload twice.
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (document.body.ariaBusy === "true") event.preventDefault();
  document.body.ariaBusy = "true";
});

// A note is never dropped by moving on. A link saves it on the way, and anything else asks first.
let sent = null;
const unsavedNote = () => all("textarea[name=note]").find((note) => note.form !== sent && note.value.trim() !== note.form.elements["note-was"].value.trim());
document.addEventListener("submit", (event) => { sent = event.target; });
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]:not([target], [download], [href^='#'])");
  const form = link && !(event.ctrlKey || event.metaKey || event.shiftKey) ? unsavedNote()?.form : null;
  if (!form?.querySelector("[name=stamp]:is([type=hidden], :checked)")) return;
  event.preventDefault();
  form.elements["leaving-for"].value = link.pathname + link.search;
  form.requestSubmit(form.querySelector("button[value=note]"));
});
addEventListener("beforeunload", (event) => {
  if (!unsavedNote()) return;
  event.preventDefault();
  sent = null;
  document.body.ariaBusy = "false";
});
addEventListener("pageshow", () => { document.body.ariaBusy = "false"; });

function send(input) {
  const { mostBytes, tooLarge, sending } = document.body.dataset;
  const files = [...input.files];
  if (!files.length) return;
  if (files.some((file) => file.size > mostBytes) || files.reduce((sum, file) => sum + file.size, 0) > 2 * mostBytes) {
    input.value = "";
    return announce(tooLarge);
  }
  announce(sending);
  input.form.requestSubmit();
}

for (const input of all("[data-sends]")) {
  const zone = input.closest("label");
  input.addEventListener("change", () => send(input));
  zone?.addEventListener("dragover", () => zone.classList.add("over"));
  for (const name of ["dragleave", "drop"]) zone?.addEventListener(name, () => zone.classList.remove("over"));
}
// A file that misses its place would else replace the page.
addEventListener("dragover", (event) => { if (event.dataTransfer.types.includes("Files")) event.preventDefault(); });
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const inputs = all("[data-sends]");
  const input = inputs.length === 1 ? inputs[0] : event.target.closest?.(".drop")?.querySelector("input");
  if (input) {
    input.files = event.dataTransfer.files;
    send(input);
  }
});

async function follow(box) {
  const stage = document.getElementById("stage");
  let told;
  try {
    told = await (await fetch(box.dataset.progress)).json();
  } catch {
    stage.textContent = box.dataset.lost;
    return setTimeout(follow, 3000, box);
  }
  if (!told.running) return location.replace(location.pathname);
  if (stage.textContent !== told.stage) stage.textContent = told.stage;
  if (told.percent) box.querySelector("progress").value = told.percent;
  document.getElementById("elapsed").textContent = told.elapsed;
  setTimeout(follow, 250, box);
}
all("[data-progress]").forEach(follow);
for (const link of all("[data-fetch]")) {
  history.replaceState(null, "", location.pathname);
  link.click();
}

for (const input of all("[data-narrows]")) {
  const fold = (text) => text.normalize("NFKC").toLowerCase();
  const select = input.form.querySelector("select");
  input.addEventListener("input", () => {
    const words = fold(input.value).split(/\s+/);
    const options = all("optgroup option", select);
    for (const each of options) each.hidden = !words.every((word) => fold(each.text + each.value).includes(word));
    for (const group of all("optgroup", select)) group.hidden = !group.querySelector("option:not([hidden])");
    const left = options.filter((each) => !each.hidden);
    select.value = left.length === 1 ? left[0].value : "";
  });
}

// The clipboard's HTML keeps the merged cells that its text loses. It is sent only while it is all that the box holds.
for (const box of all("textarea[data-paste]")) {
  let pasted = "";
  box.addEventListener("paste", (event) => {
    const kept = box.value.slice(0, box.selectionStart) + box.value.slice(box.selectionEnd);
    const page = kept.trim() ? "" : event.clipboardData.getData("text/html");
    // A browser writes out every element's style, which is many times the size of the table.
    pasted = page.replace(/\sstyle="[^"]*"/g, "");
  });
  box.addEventListener("input", (event) => {
    box.form.elements.html.value = event.inputType === "insertFromPaste" ? pasted : "";
  });
}

// A figure's field and its box on the page show each other.
for (const field of all("input[data-marks], button[data-marks]")) {
  const boxes = all("g[data-marks]").filter((box) => box.dataset.marks === field.dataset.marks);
  const light = (isOn) => boxes.forEach((box) => box.classList.toggle("lit", isOn));
  for (const name of ["focus", "mouseenter"]) field.addEventListener(name, () => light(true));
  field.addEventListener("blur", () => light(false));
  field.addEventListener("mouseleave", () => light(field === document.activeElement));
  for (const box of boxes) box.addEventListener("click", () => field.focus());
}

// The latest month is at the far end.
for (const box of all("[data-scrolls-to-end]")) box.scrollLeft = box.scrollWidth;

for (const box of all("[data-all]")) {
  box.addEventListener("change", () => {
    for (const other of all("tbody [type=checkbox]", box.closest("table"))) other.checked = box.checked;
  });
}

const list = document.querySelector("[data-list]");
const rows = list ? all("tbody tr", list) : [];
const focusedRow = () => rows.indexOf(document.activeElement.closest("tr"));
const focusRow = (at) => {
  const row = rows[Math.max(0, Math.min(at, rows.length - 1))];
  (row?.querySelector("a") ?? row?.querySelector("input"))?.focus();
};
if (location.hash.startsWith("#at-")) focusRow(Number(location.hash.slice(4)));

// With no row ticked, a decision's key is for the row in focus, and the next row then has the focus.
function decideInList(button) {
  const at = focusedRow();
  if (at >= 0 && list.scope.value !== "all" && !list.querySelector("tbody :checked")) {
    rows[at].querySelector("[name=stamp]").checked = true;
    const filter = list.state?.value;
    const stays = !filter || (filter === "open" ? ["hold", ""].includes(button.value) : filter === (button.value || "undecided"));
    list.next.value += `#at-${at + stays}`;
  }
  button.click();
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target.matches("textarea, select, input:not([type=checkbox], [type=radio], [type=file])")) {
    if (event.key === "Escape") event.target.blur();
    return;
  }
  const key = event.key.toLowerCase();
  const inRow = focusedRow() >= 0;
  const step = { j: 1, k: -1, arrowdown: inRow && 1, arrowup: inRow && -1 }[key];
  const target = all("[data-key]").find((each) => each.dataset.key === key);
  if (rows.length && step) focusRow(focusedRow() + step);
  else if (key === "x" && inRow) rows[focusedRow()].querySelector("[name=stamp]")?.click();
  else if (!target || event.repeat || document.body.ariaBusy === "true") return;
  else if (target.matches("input, textarea")) target.focus();
  else if (list && target.name === "decision") decideInList(target);
  else target.click();
  event.preventDefault();
});
