import { AutomaticApprovalListener } from './automatic-approval-listener.js';
import { BudgetListener } from './budget-listener.js';
import { ReceiptListener } from './receipt-listener.js';
import { StandardApprovalListener } from './standard-approval-listener.js';
import { WorkflowFacade } from './workflow-facade.js';
import { WorkflowRequest } from './workflow-request.js';

const facade = new WorkflowFacade();
const request = new WorkflowRequest(1, 'New laptop');
const standard = new StandardApprovalListener();
request.addListener(new ReceiptListener());
request.addListener(standard);
facade.save(request);

console.log('Swapping the standard listener for the automatic one');
request.removeListener(standard);
request.addListener(new AutomaticApprovalListener());
facade.save(request);

console.log(`Request 1 is ${facade.find(1)?.state}`);

const yacht = new WorkflowRequest(2, 'New yacht');
yacht.addListener(new BudgetListener(['New laptop']));
yacht.addListener(new AutomaticApprovalListener());
facade.save(yacht);

console.log(`Request 2 is ${facade.find(2)?.state}`);
