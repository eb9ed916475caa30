export { checkDepth, MAX_EVENT_DEPTH } from "./json-event";
