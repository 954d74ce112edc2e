// Calls to a function that runs in a worker.

type Reply<Answer> = { id: number } & ({ answer: Answer } | { failure: string });

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** In the worker: answers each request. The work lists what may be moved rather than copied. */
export function serve<Request, Answer>(
  work: (request: Request) => Promise<[Answer, Transferable[]]>,
): void {
  self.onmessage = async ({ data: { id, request } }) => {
    try {
      const [answer, transfer] = await work(request);
      self.postMessage({ id, answer }, { transfer });
    } catch (error) {
      self.postMessage({ id, failure: messageOf(error) });
    }
  };
}

/** In the page: returns the function. Its worker starts at the first call, and after a crash. */
export function remote<Request, Answer>(start: () => Worker) {
  const waiting = new Map<number, (reply: Reply<Answer>) => void>();
  let worker: Worker | undefined;
  let calls = 0;

  function started(): Worker {
    const fresh = start();
    fresh.onmessage = ({ data }: MessageEvent<Reply<Answer>>) => waiting.get(data.id)?.(data);
    fresh.onerror = () => {
      fresh.terminate();
      worker = undefined;
      for (const [id, settle] of waiting) settle({ id, failure: "the decoder could not run" });
    };
    return fresh;
  }

  return (request: Request) =>
    new Promise<Answer>((resolve, reject) => {
      const id = calls++;
      worker ??= started();
      worker.postMessage({ id, request });
      waiting.set(id, (reply) => {
        waiting.delete(id);
        if ("answer" in reply) resolve(reply.answer);
        else reject(new Error(reply.failure));
      });
    });
}
