import { Button } from './button.js';
import { Label } from './label.js';
import { MyEvent } from './my-event.js';

const label = new Label();
const button = new Button(label);

// The property's handler runs after the others, whenever it was set.
label.setOnMyEvent(() => console.log(`onMyEvent: the label reads "${label.text}"`));
label.addEventHandler(MyEvent.MY_EVENT, (event) => {
  label.text = event.text;
  console.log(`Handler: got "${event.text}"`);
});
button.click();

label.setOnMyEvent(() => console.log('onMyEvent: replaced'));
button.click();

label.setOnMyEvent(null);
button.click();
