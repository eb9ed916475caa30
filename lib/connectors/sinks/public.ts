export type { Message, PartlySent, Refusal, Sink } from "../../runtime/delivery/sink";
export type { SinkFactory } from "./open";
