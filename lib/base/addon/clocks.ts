/** The addon's functions that tell the time, in milliseconds. */
export interface ClockCalls {
  now(): number;
  timeOfDay(): number;
}
