const MESSAGE_MILLISECONDS = 6000;

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Strings become text nodes, so nothing from a file is ever read as markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

export function canvasOf(image: ImageData): OffscreenCanvas {
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

let fading: ReturnType<typeof setTimeout> | undefined;

/** Says over the picture how the latest action went. A failure or a wait does not fade. */
export function say(text: string, isFailure = false): void {
  Object.assign(byId("message"), { textContent: text, hidden: !text });
  byId("message").classList.toggle("failure", isFailure);
  clearTimeout(fading);
  if (text && !isFailure && !text.endsWith("…"))
    fading = setTimeout(() => say(""), MESSAGE_MILLISECONDS);
}
