// The package's own files. Each address is spelled out, since that is how bundlers find them.
import type { Bytes } from "./module.js";

export function addressOf(name: string): URL {
  const addresses: Record<string, URL> = {
    "decoder.wasm": new URL("./decoder.wasm", import.meta.url),
    "entropy-0.npz": new URL("./entropy-0.npz", import.meta.url),
    "entropy-1.npz": new URL("./entropy-1.npz", import.meta.url),
    "prior-0.npz": new URL("./prior-0.npz", import.meta.url),
    "prior-1.npz": new URL("./prior-1.npz", import.meta.url),
    "exact-0.npz": new URL("./exact-0.npz", import.meta.url),
  };
  const address = addresses[name];
  if (!address) throw new Error(`the package has no ${name}`);
  return address;
}

export async function request(address: URL | string, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(address, { signal: signal ?? null });
  if (!response.ok) throw new Error(`cannot load ${address}: HTTP status ${response.status}`);
  return response;
}

export async function downloadAsset(name: string): Promise<Bytes> {
  return new Uint8Array(await (await request(addressOf(name))).arrayBuffer());
}
