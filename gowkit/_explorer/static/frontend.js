// The entry point of the explorer as a Jupyter widget.
import { interceptKeys } from "./keyboard.js";
import { mount } from "./mount.js";

export default { initialize: interceptKeys, render: mount };
