// The element's worker.
import { jobs } from "./jobs.js";
import { serve } from "./pool.js";

serve(jobs);
