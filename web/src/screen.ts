export function tooLargeToShow({ width, height }: { width: number; height: number }): Error {
  return new Error(`the browser cannot show a picture of ${width} × ${height}`);
}

/** A blank canvas's context, in a colour space as wide as the screen's. */
export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const colorSpace = matchMedia("(color-gamut: p3)").matches ? "display-p3" : "srgb";
  const context = canvas.getContext("2d", { colorSpace });
  // Chromium returns a context for any size, and loses it when the first drawing fails.
  context?.fillRect(0, 0, 1, 1);
  context?.clearRect(0, 0, 1, 1);
  if (!context || context.isContextLost?.()) throw tooLargeToShow(canvas);
  return context;
}
