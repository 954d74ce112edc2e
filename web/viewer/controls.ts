// Joins the buttons, sliders and keys to the stage.
import { byId } from "./dom.js";
import type { Stage } from "./stage.js";

const GROWING_MILLISECONDS = 4000;
const ARROWS: Record<string, number> = { ArrowLeft: -0.02, ArrowRight: 0.02 };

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

function connectGrowth(stage: Stage): void {
  const slider = byId<HTMLInputElement>("growth");
  let frame = 0;
  slider.oninput = () => {
    cancelAnimationFrame(frame);
    stage.update({ growth: slider.valueAsNumber });
  };
  byId("play").onclick = () => {
    const start = performance.now();
    const advance = () => {
      const share = Math.min((performance.now() - start) / GROWING_MILLISECONDS, 1);
      slider.valueAsNumber = share * share;
      stage.update({ growth: share * share });
      if (share < 1) frame = requestAnimationFrame(advance);
    };
    cancelAnimationFrame(frame);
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
  divider.onkeydown = ({ key }) => moveTo(stage.settings.split + (ARROWS[key] ?? 0));
}

export function connectControls(stage: Stage): void {
  connectZoom(stage);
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
