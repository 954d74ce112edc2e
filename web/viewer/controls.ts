// Joins the buttons, sliders and keys to the stage.
import { byId } from "./dom.js";
import type { Stage } from "./stage.js";

const GROWING_MILLISECONDS = 4000;
// An arrow key moves the divider by this share of the view.
const DIVIDER_STEP = 0.02;
const ARROWS: Record<string, [right: number, down: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

let growthFrame = 0;

function connectZoom(stage: Stage): void {
  const { viewport } = stage;
  const actions: [id: string, keys: string, action: () => void][] = [
    ["zoom-in", "+=", () => viewport.step(1)],
    ["zoom-out", "-", () => viewport.step(-1)],
    ["fit", "0", () => viewport.fit()],
    ["actual", "1", () => viewport.zoomTo(1)],
  ];
  for (const [id, , action] of actions) byId(id).onclick = action;
  addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey }) => {
    if (!ctrlKey && !metaKey && !altKey) actions.find(([, keys]) => keys.includes(key))?.[2]();
  });
}

/** Arrows pan, and with Shift move the pinned pixel, unless the focused control takes them. */
function connectArrows(stage: Stage): void {
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (key === "Escape") stage.readout.unpin();
    if (key.toLowerCase() === "p") stage.readout.nudge(0, 0);
    const arrow = ARROWS[key];
    if (!arrow || target === byId("growth") || !stage.scene.patches.length) return;
    event.preventDefault();
    if (event.shiftKey) stage.readout.nudge(...arrow);
    else stage.viewport.pan(...arrow);
  });
}

export function resetGrowth(): void {
  cancelAnimationFrame(growthFrame);
  byId<HTMLInputElement>("growth").valueAsNumber = 1;
}

function connectGrowth(stage: Stage): void {
  const slider = byId<HTMLInputElement>("growth");
  slider.oninput = () => {
    cancelAnimationFrame(growthFrame);
    stage.update({ growth: slider.valueAsNumber });
  };
  byId("play").onclick = () => {
    const start = performance.now();
    const advance = () => {
      const share = Math.min((performance.now() - start) / GROWING_MILLISECONDS, 1);
      slider.valueAsNumber = share * share;
      stage.update({ growth: share * share });
      if (share < 1) growthFrame = requestAnimationFrame(advance);
    };
    cancelAnimationFrame(growthFrame);
    advance();
  };
}

function connectDivider(stage: Stage): void {
  const divider = byId("divider");
  const moveTo = (split: number) => stage.update({ split: Math.min(Math.max(split, 0), 1) });
  divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
  divider.onpointermove = (event) => {
    const { left, width } = byId("stage").getBoundingClientRect();
    if (divider.hasPointerCapture(event.pointerId)) moveTo((event.clientX - left) / width);
  };
  divider.onkeydown = (event) => {
    const [right] = ARROWS[event.key] ?? [];
    if (!right || event.shiftKey) return;
    event.preventDefault();
    moveTo(stage.scene.split + right * DIVIDER_STEP);
  };
}

export function connectControls(stage: Stage): void {
  connectZoom(stage);
  connectArrows(stage);
  connectGrowth(stage);
  connectDivider(stage);
  byId("layers").onchange = () => {
    const boxes = [...byId("layers").querySelectorAll<HTMLInputElement>(":checked")];
    stage.update({ layers: boxes.reduce((bits, box) => bits | Number(box.value), 0) });
  };
}

/** Hands over the files that are dropped anywhere on the page, or chosen in the dialogue. */
export function connectOpening(open: (files: File[]) => void): void {
  const chooser = byId<HTMLInputElement>("chooser");
  byId("open").onclick = () => chooser.click();
  chooser.onchange = () => {
    open([...(chooser.files ?? [])]);
    chooser.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"] as const) {
    addEventListener(type, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") open([...(event.dataTransfer?.files ?? [])]);
    });
  }
}
