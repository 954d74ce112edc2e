/** A canvas's context, in a colour space as wide as the screen's. */
export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const colorSpace = matchMedia("(color-gamut: p3)").matches ? "display-p3" : "srgb";
  const context = canvas.getContext("2d", { colorSpace });
  if (!context) throw new Error("the browser cannot draw a picture of this size");
  return context;
}
