// Calls to functions that run in workers. A worker runs one call at a time.
import { type ErrorKind, IpcError } from "./types.js";

export const CORES = Math.min(Math.max(globalThis.navigator?.hardwareConcurrency ?? 0, 2), 8);
// A call that is this many times cheaper than all that run gets a worker beyond the pool's size.
const MUCH_CHEAPER = 4;
// A call of fewer pixels is over about as soon as a new worker has started.
const QUICK_PIXELS = 1 << 14;
const IDLE_MILLISECONDS = 15_000;

/** Each job returns its answer, and the parts of it that may be moved rather than copied. */
type Jobs = Record<string, (request: never) => Promise<[unknown, Transferable[]]>>;
type Reply = { answer: unknown } | { failure: string; kind: ErrorKind | undefined };

export interface CallOptions {
  /** The call's cost, as that of decoding so many pixels. */
  pixels: number;
  /** Waiting calls start from the least rank, which is `pixels` by default. */
  rank?: number;
  transfer?: Transferable[];
  signal?: AbortSignal | undefined;
}

interface Call {
  name: string;
  request: object & { shared?: object };
  pixels: number;
  rank: number;
  transfer: Transferable[];
  resolve(answer: unknown): void;
  reject(error: unknown): void;
}

interface Slot {
  worker: Worker;
  call?: Call;
  /** What the worker holds from an earlier request. */
  shared?: object;
  idle?: ReturnType<typeof setTimeout>;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** In the worker: answers each call. */
export function serve(jobs: Jobs): void {
  let shared: unknown;
  self.onmessage = async ({ data: { name, request } }) => {
    shared = request.shared ??= shared;
    try {
      const [answer, transfer] = await jobs[name]!(request as never);
      self.postMessage({ answer }, { transfer });
    } catch (error) {
      const kind = error instanceof IpcError ? error.kind : undefined;
      self.postMessage({ failure: messageOf(error), kind });
    }
  };
}

/** In the page. Workers start when they are needed, and end when they have long been idle. */
export class Pool<Served extends Jobs> {
  readonly #start: () => Worker;
  readonly #size: number;
  readonly #slots = new Set<Slot>();
  #waiting: Call[] = [];

  constructor(start: () => Worker, size = CORES) {
    this.#start = start;
    this.#size = size;
  }

  /** A request's `shared` part may be large, so a worker is sent it only if its last was another. */
  call<Name extends keyof Served & string>(
    name: Name,
    request: Parameters<Served[Name]>[0],
    { pixels, rank = pixels, transfer = [], signal }: CallOptions,
  ): Promise<Awaited<ReturnType<Served[Name]>>[0]> {
    let abort = () => {};
    return new Promise<unknown>((resolve, reject) => {
      signal?.throwIfAborted();
      const cost = Math.max(pixels, QUICK_PIXELS);
      const call = { name, request, pixels: cost, rank, transfer, resolve, reject };
      abort = () => {
        reject(signal?.reason);
        this.#cancel(call);
      };
      signal?.addEventListener("abort", abort);
      this.#waiting.splice(this.#waiting.findLastIndex((other) => other.rank <= rank) + 1, 0, call);
      this.#dispatch();
    }).finally(() => signal?.removeEventListener("abort", abort));
  }

  #cancel(call: Call): void {
    this.#waiting = this.#waiting.filter((other) => other !== call);
    const slot = [...this.#slots].find((slot) => slot.call === call);
    if (slot && call.pixels > QUICK_PIXELS) this.#end(slot);
    // The signal's other calls are cancelled first, or one of them would start.
    setTimeout(() => this.#dispatch());
  }

  #dispatch(): void {
    for (;;) {
      const running = [...this.#slots].flatMap(({ call }) => (call ? [call.pixels] : []));
      const most = running.length < this.#size ? Infinity : Math.min(...running) / MUCH_CHEAPER;
      const index = this.#waiting.findIndex((call) => call.pixels <= most);
      if (index < 0) return;
      const call = this.#waiting.splice(index, 1)[0]!;
      try {
        this.#send([...this.#slots].find((slot) => !slot.call) ?? this.#add(), call);
      } catch (error) {
        call.reject(error);
      }
    }
  }

  #send(slot: Slot, call: Call): void {
    const { shared } = call.request;
    const request = { ...call.request, shared: shared === slot.shared ? undefined : shared };
    slot.worker.postMessage({ name: call.name, request }, call.transfer);
    clearTimeout(slot.idle);
    slot.shared = shared ?? slot.shared;
    slot.call = call;
  }

  #add(): Slot {
    const slot: Slot = { worker: this.#start() };
    slot.worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("answer" in data) slot.call?.resolve(data.answer);
      else if (data.kind) slot.call?.reject(new IpcError(data.kind, data.failure));
      else slot.call?.reject(new Error(data.failure));
      slot.call = undefined;
      slot.idle = setTimeout(() => this.#end(slot), IDLE_MILLISECONDS);
      this.#dispatch();
    };
    slot.worker.onerror = slot.worker.onmessageerror = () => {
      slot.call?.reject(new Error("the decoder could not run"));
      this.#end(slot);
      this.#dispatch();
    };
    this.#slots.add(slot);
    return slot;
  }

  #end(slot: Slot): void {
    slot.worker.terminate();
    this.#slots.delete(slot);
  }
}
