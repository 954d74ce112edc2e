// The style that gives <ipc-img> the size that an <img> would have.

export type Size = { width: number; height: number };

/** An attribute as HTML reads a dimension: a number of pixels or a percentage, then anything. */
function dimension(text: string | null): string | undefined {
  const [, number, percent] = /^\s*(\d+(?:\.\d+)?)(%?)/.exec(text ?? "") ?? [];
  return number && number + (percent || "px");
}

/** `natural` is the picture's own size, if it is known. The page's styles override every rule. */
export function sizingRules(element: Element, natural: Size | undefined): string {
  const [width, height] = ["width", "height"].map((name) => dimension(element.getAttribute(name)));
  const rules = [width && `width: ${width}`, height && `height: ${height}`];
  if (natural) {
    rules.push(
      `aspect-ratio: auto ${natural.width} / ${natural.height}`,
      `contain-intrinsic-size: ${natural.width}px ${natural.height}px`,
    );
  } else if (width?.endsWith("px") && height?.endsWith("px")) {
    rules.push(`aspect-ratio: auto ${parseFloat(width)} / ${parseFloat(height)}`);
  }
  return rules.filter(Boolean).join("; ");
}

/** The header's first two numbers. Reading them here spares the layout a wait for a worker. */
export function promisedSize(file: Uint8Array): Size | undefined {
  let position = 32;
  const bits = (count: number, value = 0): number => {
    for (; count--; position++)
      value = 2 * value + (((file[position >> 3] ?? 0) >> (~position & 7)) & 1);
    return value;
  };
  const number = (length = bits(5)) => length && bits(length - 1, 1);
  const size = { width: number(), height: number() };
  const isOurs = String.fromCharCode(...file.subarray(0, 3)) === "IPC";
  return isOurs && position <= 8 * file.length && size.width && size.height ? size : undefined;
}
