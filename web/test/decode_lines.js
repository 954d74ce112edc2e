// Lets the Python tests use the package. A line in is a file in Base64, which a space and decode's
// options in JSON may follow. A line out is JSON.
import { createInterface } from "node:readline";

import { decode, IpcError } from "inpaintcodec";

for await (const line of createInterface({ input: process.stdin })) {
  const [, file = "", options] = /^(\S*) ?(.*)/.exec(line) ?? [];
  try {
    const { data, ...rest } = await decode(
      Buffer.from(file, "base64"),
      JSON.parse(options || "{}"),
    );
    console.log(JSON.stringify({ ...rest, data: Buffer.from(data.buffer).toString("base64") }));
  } catch (error) {
    if (!(error instanceof IpcError)) throw error;
    console.log(JSON.stringify({ kind: error.kind, message: error.message }));
  }
}
