// Conveniences for the forms, which also work without them: saving as one types, rows, dropped files and progress.
"use strict";

const SAVE_AFTER_MS = 300;
const ASK_EVERY_MS = 150;

function saveAsTyped(form) {
  let timer = null;

  function save() {
    if (timer === null) return;
    forget();
    const fields = [...new FormData(form)].filter(([, value]) => typeof value === "string");
    const body = new URLSearchParams(fields);
    // Only a small request may outlive its page.
    fetch(form.dataset.savedAt, { method: "POST", body, keepalive: body.toString().length < 60000 }).catch(() => {});
  }

  function forget() {
    clearTimeout(timer);
    timer = null;
  }

  form.addEventListener("input", () => {
    forget();
    timer = setTimeout(save, SAVE_AFTER_MS);
  });
  form.addEventListener("change", save);
  form.addEventListener("submit", forget);
  addEventListener("beforeunload", save);
}

function changed(element) {
  element.dispatchEvent(new Event("input", { bubbles: true }));
}

function emptied(line) {
  for (const field of line.querySelectorAll("input, output")) field.value = "";
  return line;
}

function editRowsAndTicks(form) {
  form.addEventListener("click", ({ target }) => {
    const lines = target.closest(".rows")?.querySelector(".lines");
    if ("add" in target.dataset) {
      const line = lines.appendChild(emptied(lines.lastElementChild.cloneNode(true)));
      line.querySelector("input, select").focus();
      changed(line);
    } else if ("remove" in target.dataset) {
      const line = target.closest(".line");
      if (lines.children.length > 1) line.remove();
      else emptied(line);
      lines.nextElementSibling.focus();
      changed(lines);
    } else if (target.dataset.tick) {
      for (const box of target.parentElement.querySelectorAll("[type=checkbox]")) box.checked = target.dataset.tick === "all";
      changed(target);
    }
  });
}

function showTodayBesideStandards(form) {
  let asked = 0;
  form.addEventListener("input", async ({ target }) => {
    if (!target.closest("#standards, #clock")) return;
    const turn = ++asked;
    for (const line of form.querySelectorAll("#standards .line")) {
      const [priority, share, minutes] = [...line.querySelectorAll("select, input")].map((field) => field.value);
      const query = new URLSearchParams({ priority, share, minutes, clock: form.elements.clock.value });
      const figure = await (await fetch(`/achieved?${query}`)).text();
      if (turn !== asked) return;
      line.querySelector("output").value = figure;
    }
  });
}

function refuseLargeUploads(form) {
  const inputs = [...form.querySelectorAll("[type=file]")];
  form.addEventListener("input", () => {
    const most = Number(form.dataset.mostBytes);
    const size = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
    const refusal = `That is over the limit of ${most / 1e9} GB at a time. Zip the files, or bring them one by one.`;
    for (const input of inputs) {
      input.setCustomValidity(size > most && input.files.length ? refusal : "");
      input.reportValidity();
    }
  });
}

function takeDroppedFiles(zone) {
  const input = zone.querySelector("input");
  addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    zone.classList.remove("over");
    if (event.target.type === "file" || !event.dataTransfer.files.length) return;
    event.preventDefault();
    input.files = event.dataTransfer.files;
    changed(input);
  });
}

function suggestTimeZones(input) {
  input.list.append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
  if (input.value || !("suggest" in input.dataset)) return;
  input.value = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "";
  document.getElementById("tz-about").textContent = "Your browser's. Is it the service's?";
}

async function followWork(form) {
  const task = document.getElementById("task");
  const bar = form.querySelector("progress");
  let following = true;
  form.addEventListener("submit", () => (following = false));
  while (following) {
    const response = await fetch("/progress").catch(() => null);
    if (!response?.ok) {
      task.textContent = "The app has stopped. Start it again, and open its new address. Your choices are kept.";
      return;
    }
    const work = await response.json();
    if (!following) return;
    if (work.landing) return location.replace(work.landing);
    if (work.preview && !("preview" in form.dataset)) return location.reload();
    if (task.textContent !== work.label) task.textContent = work.label;
    document.getElementById("seconds").textContent = `${work.seconds} s`;
    if (work.share === null) bar.removeAttribute("value");
    else bar.value = work.share;
    // Short work is asked about often, so that its answer is not kept waiting.
    await new Promise((resume) => setTimeout(resume, ASK_EVERY_MS * Math.min(1 + work.seconds / 5, 4)));
  }
}

function ifPresent(selector, setUp) {
  const element = document.querySelector(selector);
  if (element) setUp(element);
}

if (location.search) history.replaceState(null, "", location.pathname); // The token stays out of the history.
addEventListener("pageshow", (event) => event.persisted && location.reload());
ifPresent("[data-saved-at]", saveAsTyped);
ifPresent("#choices", editRowsAndTicks);
ifPresent("#choices", refuseLargeUploads);
ifPresent("#choices:has(#standards)", showTodayBesideStandards);
ifPresent(".drop", takeDroppedFiles);
ifPresent("#tz", suggestTimeZones);
ifPresent("#working", followWork);
ifPresent("#fault", (fault) => fault.focus());
ifPresent('[href="#trust"]', (link) =>
  link.addEventListener("click", () => (document.getElementById("trust").closest("details").open = true)),
);
