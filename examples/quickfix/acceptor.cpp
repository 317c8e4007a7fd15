// QuickFIX's own acceptor, which acknowledges each new order and does nothing more: no book, no log,
// and its messages stored in memory. `lionrock bench --quickfix` starts it and measures it.

#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>

#include <iostream>
#include <limits>
#include <string>

namespace {

class Acknowledger : public FIX::NullApplication {
 public:
  void fromApp(const FIX::Message& order, const FIX::SessionID& id) noexcept override {
    using namespace FIX::FIELD;
    const std::string number = std::to_string(++orders_);
    FIX::Message report;
    report.getHeader().setField(FIX::MsgType("8"));
    for (int tag : {ClOrdID, SecurityID, SecurityIDSource, SecurityExchange, OrdType, Side, OrderQty,
                    Price, TransactTime}) {
      report.setField(tag, order.getField(tag));
    }
    FIX::Group broker(NoPartyIDs, PartyID);
    report.addGroup(order.getGroup(1, broker));
    report.setField(OrderID, number);
    report.setField(ExecID, number);
    report.setField(OrdStatus, "0");
    report.setField(ExecType, "0");
    report.setField(CumQty, "0");
    report.setField(LeavesQty, order.getField(OrderQty));
    FIX::Session::sendToTarget(report, id);
  }

 private:
  unsigned long orders_ = 0;
};

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) {
    std::cerr << "usage: acceptor SETTINGS" << std::endl;
    return 2;
  }
  const FIX::SessionSettings settings{std::string(argv[1])};
  Acknowledger acknowledger;
  FIX::MemoryStoreFactory stores;
  FIX::SocketAcceptor acceptor(acknowledger, stores, settings);
  acceptor.start();
  std::cout << "ready" << std::endl;
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
  acceptor.stop(true);
} catch (const std::exception& error) {
  std::cerr << error.what() << std::endl;
  return 2;
}
