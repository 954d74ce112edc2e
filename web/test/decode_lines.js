// Lets the Python tests use the package: a file in Base64 on each line in, and JSON on each line out.
import { createInterface } from "node:readline";

import { decode, IpcError } from "inpaintcodec";

for await (const line of createInterface({ input: process.stdin })) {
  try {
    const { data, ...shape } = await decode(Buffer.from(line, "base64"));
    console.log(JSON.stringify({ ...shape, data: Buffer.from(data.buffer).toString("base64") }));
  } catch (error) {
    if (!(error instanceof IpcError)) throw error;
    console.log(JSON.stringify({ kind: error.kind, message: error.message }));
  }
}
